//! Reports, as structs that C reads.

use std::{
    ffi::{CString, c_char},
    ptr,
};

/// `rs_core_damage`.
#[derive(Debug, PartialEq)]
#[repr(C)]
pub struct Damage {
    pub shard: usize,
    pub bytes: usize,
    pub start: usize,
    pub end: usize,
}

/// `rs_core_report`.
#[repr(C)]
pub struct Report {
    pub damage: *const Damage,
    pub damage_count: usize,
    pub spare_checks: usize,
    pub margin: usize,
    pub text: *const c_char,
}

/// A report, followed by what it points to. C holds a pointer to the first field.
#[repr(C)]
struct Owner {
    report: Report,
    damage: Vec<Damage>,
    text: Vec<u8>,
}

/// A report for C to keep until it calls [`rs_core_report_free`].
pub fn export(found: &rs_core::Report) -> *mut Report {
    let convert = |damage: &rs_core::Damage| Damage {
        shard: damage.shard,
        bytes: damage.symbols,
        start: damage.span.start,
        end: damage.span.end,
    };
    let damage: Vec<Damage> = found.damage().iter().map(convert).collect();
    let text = CString::new(found.to_string()).unwrap_or_default().into_bytes_with_nul();
    let report = Report {
        damage: if damage.is_empty() { ptr::null() } else { damage.as_ptr() },
        damage_count: damage.len(),
        spare_checks: found.spare_checks(),
        margin: found.margin(),
        text: text.as_ptr().cast(),
    };
    Box::into_raw(Box::new(Owner { report, damage, text })).cast()
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn rs_core_report_free(report: *mut Report) {
    if !report.is_null() {
        // SAFETY: by the contract the report came from `export`, so it starts a boxed `Owner`.
        drop(unsafe { Box::from_raw(report.cast::<Owner>()) });
    }
}

//! Repair plans.

use rs_core::{Codec, RepairPlan};

use crate::{
    buffers::{Buffers, in_lists},
    code::{Code, expect_count},
    pointers::{Out, list, required},
    status::{Status, Verdict, guard},
};

#[unsafe(no_mangle)]
pub unsafe extern "C" fn rs_core_plan_repair(
    code: Option<&Code>,
    available: *const usize,
    available_count: usize,
    wanted: *const usize,
    wanted_count: usize,
    checks: usize,
    plan: Out<Box<RepairPlan>>,
) -> Status {
    guard(|| {
        let (code, plan) = (required(code, "code")?, required(plan, "plan")?);
        // SAFETY: by the contract the lists have these counts.
        let (available, wanted) = unsafe {
            (list(available, available_count, "available")?, list(wanted, wanted_count, "wanted")?)
        };
        plan.write(Box::new(code.plan_repair(available, wanted, checks)?));
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn rs_core_plan_source_count(plan: Option<&RepairPlan>) -> usize {
    plan.map_or(0, |plan| plan.sources().len())
}

#[unsafe(no_mangle)]
pub extern "C" fn rs_core_plan_sources(plan: Option<&RepairPlan>) -> *const usize {
    plan.map_or(std::ptr::null(), |plan| plan.sources().as_ptr())
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn rs_core_plan_run(
    plan: Option<&RepairPlan>,
    sources: *const *const u8,
    source_count: usize,
    outputs: *const *mut u8,
    output_count: usize,
    len: usize,
    verdict: Out<Verdict>,
) -> Status {
    guard(|| {
        let (plan, verdict) = (required(plan, "plan")?, required(verdict, "verdict")?);
        expect_count(plan.sources().len(), source_count)?;
        expect_count(plan.wanted().len(), output_count)?;
        // SAFETY: by the contract the lists have these counts, and their shards `len` bytes.
        let buffers = unsafe {
            let sources = list(sources, source_count, "sources")?;
            let outputs = list(outputs, output_count, "outputs")?;
            Buffers::new(sources, outputs, len, in_lists("sources", source_count, "outputs"))?
        };
        verdict.write(buffers.lend(|sources, outputs| plan.run(sources, outputs))?.into());
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn rs_core_plan_add_share(
    plan: Option<&RepairPlan>,
    index: usize,
    source: *const u8,
    sums: *const *mut u8,
    sum_count: usize,
    len: usize,
) -> Status {
    guard(|| {
        let (plan, sources) = (required(plan, "plan")?, [source]);
        expect_count(plan.wanted().len(), sum_count)?;
        let name =
            |at: usize| at.checked_sub(1).map_or("source".into(), |at| format!("sums[{at}]"));
        // SAFETY: by the contract the list has this count, and every shard `len` bytes.
        let buffers = unsafe { Buffers::new(&sources, list(sums, sum_count, "sums")?, len, name) }?;
        Ok(buffers.lend(|sources, sums| plan.add_share(index, sources[0], sums))?)
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn rs_core_plan_free(plan: Option<Box<RepairPlan>>) {
    drop(plan);
}

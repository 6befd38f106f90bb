//! `cargo xtask asm`: looks for missed inlines in the kernels' release assembly.
//!
//! A missed inline gives the right bytes many times more slowly, so no test sees it.

mod listing;

use std::path::Path;

use anyhow::{Result, ensure};
use rustc_demangle::demangle;
use xshell::Shell;

use self::listing::{Function, Instruction};
use crate::{tools::Toolchain, workspace::build_dir};

/// A target, and the multiplying instructions that its inner loops must hold, each as a mnemonic
/// and a part of its operands. They prove that the check sees every backend.
const TARGETS: [(&str, &[(&str, &str)]); 2] = [
    (
        "x86_64-unknown-linux-gnu",
        &[
            ("pshufb", "xmm"),
            ("vpshufb", "ymm"),
            ("vpshufb", "zmm"),
            ("vgf2p8affineqb", "ymm"),
            ("vgf2p8affineqb", "zmm"),
            ("vpmuludq", "ymm"),
            ("vpmuludq", "zmm"),
        ],
    ),
    ("aarch64-unknown-linux-gnu", &[("tbl", ".16b"), ("eor3", ".16b"), ("umull2", ".2d")]),
];

/// Every kernel is compiled as an instance of a function with this name, or of one inside it.
pub const KERNEL: &str = "vectorize";
/// The scalar backend's module. It enables no instructions, so a call there loses none.
const SCALAR: &str = "scalar";

pub fn run(sh: &Shell) -> Result<()> {
    for (target, expected) in TARGETS {
        let [library, fields, unrolled] = compile(sh, target)?;
        // Compiled maps are over GF(2^8), which multiplies no integers.
        let of_bytes: Vec<_> =
            expected.iter().copied().filter(|(name, _)| !name.contains("mul")).collect();
        let kernels = check(&[&library, &fields], expected)? + check(&[&unrolled], &of_bytes)?;
        println!("{target}: {kernels} kernels, none with a call in an inner loop");
    }
    Ok(())
}

/// The assembly of the library, and of two crates that instantiate the rest of its kernels.
fn compile(sh: &Shell, target: &str) -> Result<[String; 3]> {
    let (toolchain, dir) = (Toolchain::for_target(sh, target)?, build_dir(sh, "asm"));
    let built = sh.create_dir(dir.join(target))?.join("release");
    let listing = |name: &str| dir.join(target).join(name).with_extension("s");
    let library = listing("library");
    // With `verbose-asm`, LLVM says which loop each block is in.
    let emit = |path: &Path| ["-Zverbose-asm".into(), format!("--emit=asm={}", path.display())];

    let cargo = toolchain.cargo(sh).args(["rustc", "-q", "--release", "-p", "gf-kernels", "--lib"]);
    let cargo = cargo.args(["--target", target, "--target-dir"]).arg(&dir).arg("--");
    cargo.args(emit(&library)).env("RUSTC_BOOTSTRAP", "gf_kernels").run()?;

    let user = |name: &str| -> Result<String> {
        let rustc = toolchain.tool(sh, "rustc").arg(format!("xtask/programs/{name}.rs"));
        rustc
            .args(["--edition=2024", "--crate-type=lib", "-Copt-level=3", "--target", target])
            .args(["--crate-name", name])
            .arg(format!("--extern=gf_kernels={}", built.join("libgf_kernels.rlib").display()))
            .arg(format!("-Ldependency={}", built.join("deps").display()))
            .arg(format!("-Ldependency={}", dir.join("release/deps").display()))
            .args(emit(&listing(name)))
            .env("RUSTC_BOOTSTRAP", name)
            .run()?;
        Ok(sh.read_file(listing(name))?)
    };
    Ok([sh.read_file(library)?, user("fields")?, user("unrolled")?])
}

/// Gives the number of kernels, if all is well with them.
fn check(listings: &[&str], expected: &[(&str, &str)]) -> Result<usize> {
    let functions: Vec<_> = listings.iter().flat_map(|text| listing::parse(text)).collect();
    let is_kernel = |f: &&Function<'_>| f.symbol.contains(KERNEL) && !f.symbol.contains(SCALAR);
    let kernels: Vec<_> = functions.iter().filter(is_kernel).collect();
    ensure!(!kernels.is_empty(), "the assembly holds no kernel");

    let faults: Vec<_> = kernels.iter().filter_map(|kernel| fault(kernel, &functions)).collect();
    ensure!(faults.is_empty(), "{}\n{} kernels hold a call", faults.join("\n"), faults.len());

    for (mnemonic, operand) in expected {
        let mut all = kernels.iter().flat_map(|kernel| &kernel.instructions);
        let found =
            all.any(|i| i.in_inner_loop && i.mnemonic == *mnemonic && i.operands.contains(operand));
        ensure!(found, "no kernel has {mnemonic} on {operand} in an inner loop");
    }
    Ok(kernels.len())
}

/// An inner loop may call nothing. Elsewhere a kernel may call `memcpy` or panic, but not a
/// function that could have been inlined: the loop itself may have gone there.
fn fault(kernel: &Function<'_>, functions: &[Function<'_>]) -> Option<String> {
    let inlinable = |symbol: &str| {
        let panics = symbol.contains("panic") || symbol.contains("_fail");
        !panics && functions.iter().any(|function| function.symbol == symbol)
    };
    let is_fault =
        |i: &&Instruction<'_>| i.in_inner_loop && i.is_call() || i.symbol().is_some_and(inlinable);
    let call = kernel.instructions.iter().find(is_fault)?;
    let callee = call.symbol().unwrap_or(call.operands);
    Some(format!("{:#}\n    calls {:#}", demangle(kernel.symbol), demangle(callee)))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A kernel with `outer` in its outer loop and `inner` in its inner one.
    fn check_kernel(name: &str, outer: &str, inner: &str) -> Result<usize, String> {
        let assembly = format!(
            "_Rhelper:  # @_Rhelper\n\
             \tretq\n\
             _R{name}:\n\
             .LBB1_1:   # =>This Loop Header: Depth=1\n\
             \x20       #     Child Loop BB1_2 Depth 2\n\
             \t{outer}\n\
             .LBB1_4:   #   in Loop: Header=BB1_2 Depth=2\n\
             \t{inner}\n\
             .LBB1_2:   #   Parent Loop BB1_1 Depth=1\n\
             \x20       # =>  This Inner Loop Header: Depth=2\n\
             \tjne\t.LBB1_4\n\
             # %bb.3:\n\
             \tcallq\t*_Rpanic@GOTPCREL(%rip)\n"
        );
        check(&[&assembly], &[("pshufb", "xmm")]).map_err(|error| error.to_string())
    }

    const MULTIPLY: &str = "pshufb\t%xmm0, %xmm1";
    const COPY: &str = "callq\t*memcpy@GOTPCREL(%rip)";

    #[test]
    fn copies_and_panics_pass_outside_inner_loops() {
        assert_eq!(check_kernel(KERNEL, COPY, MULTIPLY), Ok(1));
    }

    #[test]
    fn any_call_in_an_inner_loop_fails() {
        for call in [COPY, "callq\t*%r12", "bl\tmemcpy", "blr\tx8"] {
            let error = check_kernel(KERNEL, "nop", &format!("{MULTIPLY}\n\t{call}")).unwrap_err();
            assert!(error.ends_with("1 kernels hold a call"), "{error}");
        }
    }

    #[test]
    fn a_function_that_was_not_inlined_fails_anywhere() {
        for call in ["jmp\t_Rhelper", "b\t_Rhelper", "movq\t_Rhelper@GOTPCREL(%rip), %r12"] {
            let error = check_kernel(KERNEL, call, MULTIPLY).unwrap_err();
            assert!(error.contains("calls _Rhelper"), "{error}");
        }
    }

    #[test]
    fn finding_nothing_fails() {
        assert!(check_kernel("other", "nop", MULTIPLY).unwrap_err().contains("no kernel"));
        assert!(check_kernel(KERNEL, MULTIPLY, "nop").unwrap_err().contains("pshufb"));
    }
}

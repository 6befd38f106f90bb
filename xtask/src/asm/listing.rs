//! Reads LLVM's commented assembly, for x86-64 and aarch64.

use std::collections::HashSet;

pub struct Function<'a> {
    pub symbol: &'a str,
    pub instructions: Vec<Instruction<'a>>,
}

pub struct Instruction<'a> {
    pub mnemonic: &'a str,
    pub operands: &'a str,
    /// Whether it is in a loop that holds no other loop.
    pub in_inner_loop: bool,
}

impl Instruction<'_> {
    pub fn is_call(&self) -> bool {
        matches!(self.mnemonic, "callq" | "bl" | "blr")
    }

    /// The Rust symbol among the operands.
    pub fn symbol(&self) -> Option<&str> {
        self.operands.split(['*', '@', '(', ',', ':', ' ']).find(|word| is_rust_symbol(word))
    }
}

fn is_rust_symbol(word: &str) -> bool {
    word.starts_with("_R") || word.starts_with("_ZN")
}

/// The name of the basic block that `line` starts: `BB1_2`, or an empty one if nothing jumps there.
fn block_name(line: &str) -> Option<&str> {
    let (label, _) = line.split_once(':')?;
    let unnamed = label.trim_start_matches(['#', '/', ' ']).starts_with("%bb.");
    label.strip_prefix(".L").filter(|name| name.starts_with("BB")).or(unnamed.then_some(""))
}

pub fn parse(assembly: &str) -> Vec<Function<'_>> {
    // A loop's header may come after its other blocks, and its comment a few lines after its label.
    let (mut inner_headers, mut block) = (HashSet::new(), "");
    for line in assembly.lines() {
        block = block_name(line).unwrap_or(block);
        if line.contains("This Inner Loop Header") {
            inner_headers.insert(block);
        }
    }

    let (mut functions, mut in_inner_loop) = (Vec::new(), false);
    for line in assembly.lines() {
        if let Some(name) = block_name(line) {
            let header = line.split_once("Header=").and_then(|(_, rest)| rest.split(' ').next());
            in_inner_loop = inner_headers.contains(header.unwrap_or(name));
        } else if let Some((symbol, _)) = line.split_once(':').filter(|_| is_rust_symbol(line)) {
            functions.push(Function { symbol, instructions: Vec::new() });
            in_inner_loop = false;
        } else if let Some(text) = line.strip_prefix('\t').filter(|text| !text.starts_with('.'))
            && let Some(function) = functions.last_mut()
        {
            let (mnemonic, operands) = text.split_once('\t').unwrap_or((text, ""));
            function.instructions.push(Instruction { mnemonic, operands, in_inner_loop });
        }
    }
    // Labels of data look like those of functions.
    functions.retain(|function| !function.instructions.is_empty());
    functions
}

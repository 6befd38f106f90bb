//! Restates the Rust side of the C library in C, so that a C compiler can hold the header against it.

use anyhow::{Context, Result, bail};

/// A Rust type, and its name in C.
const TYPES: [(&str, &str); 15] = [
    ("u8", "uint8_t"),
    ("u64", "uint64_t"),
    ("usize", "size_t"),
    ("c_char", "char"),
    ("c_int", "int"),
    ("()", "void"),
    ("Status", "rs_core_status"),
    ("Verdict", "rs_core_verdict"),
    ("Code", "rs_core_code"),
    ("RepairPlan", "rs_core_plan"),
    ("Report", "rs_core_report"),
    ("Damage", "rs_core_damage"),
    ("Range", "rs_core_range"),
    ("Loss", "rs_core_loss"),
    ("Sketcher", "rs_core_sketcher"),
];

/// What the Rust source exports.
#[derive(Default)]
pub struct Interface {
    /// Its functions and constants.
    pub names: Vec<String>,
    /// C that compiles after the header only if the two agree.
    pub checks: String,
}

impl Interface {
    pub fn add(&mut self, source: &str) -> Result<()> {
        let lines = source.lines().filter(|line| !line.trim_start().starts_with("//"));
        let source = lines.collect::<Vec<_>>().join(" ");
        for rest in source.split("extern \"C\" fn ").skip(1) {
            self.function(rest.split_once('{').context("a function has no body")?.0)?;
        }
        for rest in source.split("#[repr(i32)] pub enum ").skip(1) {
            self.constants(members(rest, '=')?.1);
        }
        for rest in source.split("#[repr(C)] pub struct ").skip(1) {
            let (name, fields) = members(rest, ':')?;
            self.layout(&c_type(name)?, &fields)?;
        }
        Ok(())
    }

    /// C refuses a second declaration with other types.
    fn function(&mut self, signature: &str) -> Result<()> {
        let (name, rest) = signature.split_once('(').context("a function has no arguments")?;
        let (arguments, result) = rest.rsplit_once(')').context("its arguments do not end")?;
        let types = pairs(arguments, ':').into_iter().map(|(_, rust)| c_type(rust));
        let arguments = types.collect::<Result<Vec<_>>>()?.join(", ");
        let arguments = if arguments.is_empty() { "void" } else { &arguments };
        let result = c_type(result.trim().strip_prefix("-> ").unwrap_or("()"))?;
        self.checks += &format!("{result} {name}({arguments});\n");
        self.names.push(name.into());
        Ok(())
    }

    fn constants(&mut self, variants: Vec<(&str, &str)>) {
        for (variant, value) in variants {
            let words = variant.chars().flat_map(|letter| {
                letter.is_uppercase().then_some('_').into_iter().chain(letter.to_uppercase())
            });
            let name = format!("RS_CORE{}", String::from_iter(words));
            self.assert(&format!("{name} == {value}"));
            self.names.push(name);
        }
    }

    fn layout(&mut self, name: &str, fields: &[(&str, &str)]) -> Result<()> {
        let mut twin = format!("struct {name}_twin {{");
        let mut conditions = vec![format!("sizeof({name}) == sizeof(struct {name}_twin)")];
        for (field, rust) in fields {
            let (field, c) = (field.trim_start_matches("pub "), c_type(rust)?);
            twin += &format!("{c} {field};");
            conditions.push(format!("_Generic((({name} *)0)->{field}, {c}: 1, default: 0)"));
            conditions.push(format!(
                "offsetof({name}, {field}) == offsetof(struct {name}_twin, {field})"
            ));
        }
        self.checks += &format!("{twin}}};\n");
        conditions.iter().for_each(|condition| self.assert(condition));
        Ok(())
    }

    fn assert(&mut self, condition: &str) {
        self.checks += &format!("_Static_assert({condition}, \"{condition}\");\n");
    }
}

/// The name of the enum or struct that `text` starts with, and its members.
fn members(text: &str, separator: char) -> Result<(&str, Vec<(&str, &str)>)> {
    let (name, rest) = text.split_once(" {").context("a type has no body")?;
    Ok((name, pairs(rest.split_once('}').context("its body does not end")?.0, separator)))
}

fn pairs(list: &str, separator: char) -> Vec<(&str, &str)> {
    let split = list.split(',').filter_map(|item| item.split_once(separator));
    split.map(|(name, rest)| (name.trim(), rest.trim())).collect()
}

fn c_type(rust: &str) -> Result<String> {
    let inside = |opening: &str| rust.strip_prefix(opening)?.strip_suffix('>');
    let read = rust.strip_prefix("*const ").or_else(|| inside("Option<&"));
    let written = rust.strip_prefix("*mut ").or_else(|| inside("Out<")).or_else(|| inside("Box<"));
    let plain = TYPES.iter().find(|(name, _)| *name == rust);
    Ok(match (read, written, inside("Option<"), plain) {
        (Some(target), ..) => format!("{} const *", c_type(target)?),
        (_, Some(target), ..) => format!("{} *", c_type(target)?),
        (_, _, Some(boxed), _) if boxed.starts_with("Box<") => c_type(boxed)?,
        (.., Some((_, name))) => (*name).into(),
        _ => bail!("no C type is known for {rust}"),
    })
}

/// The functions and constants that a header, with its comments taken out, declares.
pub fn declared(header: &str) -> Vec<String> {
    let is_in_name = |letter: char| letter.is_ascii_alphanumeric() || letter == '_';
    let words = header.split_inclusive(|letter| !is_in_name(letter));
    let names = words.filter_map(|word| {
        let function = word.strip_suffix('(').filter(|name| name.starts_with("rs_core_"));
        function.or(word.strip_suffix(' ').filter(|name| name.starts_with("RS_CORE_")))
    });
    names.map(String::from).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pointers_keep_their_constness_at_each_level() {
        assert_eq!(c_type("*const *mut u8").unwrap(), "uint8_t * const *");
        assert_eq!(c_type("Out<Box<Code>>").unwrap(), "rs_core_code * *");
        assert_eq!(c_type("Option<&Code>").unwrap(), "rs_core_code const *");
        assert!(c_type("Option<usize>").is_err());
    }
}

//! Shell completions and the man page, made from the definitions of the arguments.

use std::io;

use clap::CommandFactory;
use clap_complete::Shell;
use clap_mangen::Man;

use crate::args::Cli;

pub fn completions(shell: Shell) -> String {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "rsec", &mut script);
    String::from_utf8_lossy(&script).into()
}

/// One page, with a section for each command.
pub fn man_page() -> String {
    write_page().expect("a vector takes any write")
}

fn write_page() -> io::Result<String> {
    type Part = fn(&Man, &mut dyn io::Write) -> io::Result<()>;
    let render = |command: &clap::Command, parts: &[Part]| {
        let (man, mut text) = (Man::new(command.clone()), Vec::new());
        parts.iter().try_for_each(|part| part(&man, &mut text))?;
        io::Result::Ok(String::from_utf8_lossy(&text).into_owned())
    };
    let mut rsec = Cli::command().disable_help_subcommand(true);
    rsec.build();
    let opening: [Part; 4] = [
        Man::render_title,
        Man::render_name_section,
        Man::render_synopsis_section,
        Man::render_description_section,
    ];
    let mut page = render(&rsec, &opening)?;
    for command in rsec.get_subcommands() {
        let parts: [Part; 3] = [
            Man::render_synopsis_section,
            Man::render_description_section,
            Man::render_options_section,
        ];
        page += &format!(".SH \"RSEC {}\"\n", command.get_name().to_uppercase());
        page += &render(command, &parts)?.replace("\n.SH ", "\n.SS ");
    }
    Ok(page + ".SH \"EXIT STATUS\"\n.nf\n" + crate::args::EXIT_CODES + "\n.fi\n")
}

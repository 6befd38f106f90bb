//! Lists that would read memory that was never written, or write where they may not.

use std::panic::{AssertUnwindSafe, catch_unwind};

use gf_kernels::steps::Row::{self, Input, Output, Scratch};
use gf_kernels::steps::{self, Blocks, Butterflies, Chain, Operator, Steps, Workspace};
use gf_kernels::{Backend, Field, Gf256};

use crate::support::Tested;

/// Writes one step that reads a row and writes another, with this `run` and `add`.
type Write<'a> = &'a dyn Fn(&mut Steps, (Row, Row, usize, bool));

/// Whether a list of one input and one output is accepted. It starts with two rows of scratch filled, and ends by
/// writing the output.
fn is_accepted(field: &Gf256, write: &dyn Fn(&mut Steps)) -> bool {
    catch_unwind(AssertUnwindSafe(|| {
        let mut steps = Steps::new(steps::profile(field), 1, 1, Workspace::Stack);
        steps.clear(0, 2);
        write(&mut steps);
        steps.product([&[Scratch(0)], &[Output(0)]], 1, false, &|_, _| 2);
        Operator::steps(field, &mut steps)
    }))
    .is_ok()
}

/// `len` rows that end with `row`. The others are sound on either side of any step.
fn ending_with(row: Row, len: usize) -> Vec<Row> {
    let other = if matches!(row, Output(_)) { Row::None } else { Scratch(0) };
    [vec![other; len - 1], vec![row]].concat()
}

fn butterflies(
    radix: usize,
    shape: Butterflies<'static>,
) -> impl Fn(&mut Steps, (Row, Row, usize, bool)) {
    move |steps, (from, to, run, add)| {
        let (from, to) = (&ending_with(from, radix), &ending_with(to, radix));
        steps.butterflies(&Butterflies { from, to, run, add, ..shape });
    }
}

fn chain(steps: &mut Steps, [from, to]: [&[Row]; 2], radix: usize, entries: usize) {
    let ones = [1; 256];
    let [from, to] = [from, to].map(|rows| Blocks {
        rows,
        scales: &ones[..rows.len()],
        twiddles: &ones[..rows.len()],
    });
    steps.chain(&Chain { radix, from, to, matrix: &ones[..entries] });
}

#[test]
#[cfg_attr(not(panic = "unwind"), ignore = "it catches panics")]
fn an_unsound_list_is_refused() {
    let field = Gf256::default();
    let (tuning, plain) = (steps::profile(&field).tuning, Butterflies::default());
    let product = |c: u16| {
        move |steps: &mut Steps, (from, to, run, add)| {
            steps.product([&[Scratch(0), from], &[to]], run, add, &|_, _| c);
        }
    };
    let check = |kind: &str, has_runs: bool, adds: bool, write: Write<'_>| {
        let accepts = |step| is_accepted(&field, &|steps| write(steps, step));
        assert!(accepts((Input(0), Scratch(2), 1, false)), "{kind}");
        assert!(accepts((Scratch(1), Output(0), 1, false)), "{kind}");
        assert!(!has_runs || accepts((Scratch(0), Scratch(2), 2, false)), "{kind}");
        assert!(!adds || accepts((Input(0), Scratch(1), 1, true)), "{kind}");
        for step @ (_, _, run, add) in [
            (Scratch(2), Scratch(3), 1, false),
            (Scratch(1), Scratch(3), 2, false),
            (Scratch(0), Scratch(3), 0, false),
            (Scratch(0), Scratch(1), 2, true),
            (Input(0), Scratch(2), 2, false),
            (Scratch(0), Output(0), 2, false),
            (Input(0), Scratch(2), 1, true),
            (Input(1), Scratch(1), 1, false),
            (Output(0), Scratch(1), 1, false),
            (Scratch(0), Input(0), 1, false),
            (Scratch(0), Output(1), 1, false),
            (Scratch(0), Output(0), 1, true),
            (Scratch(0), Scratch(u32::MAX), 1, false),
        ] {
            let applies = (has_runs || run == 1) && (adds || !add);
            assert!(!applies || !accepts(step), "{kind}: {step:?}");
        }
    };
    check("product", true, true, &product(2));
    check("sum", true, true, &product(1));
    check("copy", true, true, &butterflies(2, plain));
    check("inverse", true, true, &butterflies(2, Butterflies { inverse: &[2], ..plain }));
    check("forward", true, true, &butterflies(2, Butterflies { forward: &[2], ..plain }));
    check("derivative", true, true, &butterflies(2, Butterflies { derivative: &[2], ..plain }));
    if tuning.chains(4) {
        check("chain", false, false, &|steps, (from, to, ..)| {
            chain(steps, [&ending_with(from, 8), &ending_with(to, 4)], 4, 2);
        });
    }
}

/// A kernel trusts a step to have as many rows and constants as its radix implies.
#[test]
#[cfg_attr(not(panic = "unwind"), ignore = "it catches panics")]
fn a_step_of_the_wrong_size_is_refused() {
    for field in Gf256::default().on_each_backend() {
        let (tuning, rows) = (steps::profile(&field).tuning, [Scratch(0); 256]);
        let sound = Butterflies { from: &rows[..2], to: &rows[..2], run: 1, ..Default::default() };
        assert!(is_accepted(&field, &|steps| steps.butterflies(&sound)));
        let square =
            |radix: usize| Butterflies { from: &rows[..radix], to: &rows[..radix], ..sound };
        for step in [
            square(0),
            square(1),
            square(3),
            square(2 * tuning.max_radix),
            Butterflies { derivative: &[2; 4], ..square(16) },
            Butterflies { to: &rows[..1], ..sound },
            Butterflies { to: &rows[..8], ..sound },
            Butterflies { to: &[Output(0), Scratch(0)], ..sound },
            Butterflies { scales_in: &[2], ..sound },
            Butterflies { inverse: &[2; 2], ..sound },
            Butterflies { derivative: &[2; 2], ..sound },
            Butterflies { forward: &[2; 2], ..sound },
            Butterflies { scales_out: &[2], ..sound },
        ] {
            assert!(!is_accepted(&field, &|steps| steps.butterflies(&step)), "{step:?}");
        }
        let accepts_chain = |(from, to, radix, entries): (usize, usize, usize, usize)| {
            is_accepted(&field, &|steps| chain(steps, [&rows[..from], &rows[..to]], radix, entries))
        };
        assert_eq!(accepts_chain((8, 4, 4, 2)), tuning.chains(4));
        for sizes in
            [(0, 4, 4, 0), (6, 4, 4, 1), (8, 4, 4, 1), (36, 4, 4, 9), (4, 132, 4, 33), (4, 2, 2, 2)]
        {
            assert!(!accepts_chain(sizes), "{sizes:?}");
        }
        assert!(!is_accepted(&field, &|steps| steps.product(
            [&[], &rows[..1]],
            1,
            false,
            &|_, _| 2
        )));
    }
}

/// On a 32-bit target, the size of the working memory of such a list would wrap round.
#[test]
#[cfg_attr(not(panic = "unwind"), ignore = "it catches panics")]
fn a_list_too_large_for_32_bits_is_refused() {
    let field = Gf256::default();
    assert!(is_accepted(&field, &|steps| steps.clear((1 << 22) - 2, 2)));
    for (first, run) in
        [(2, 0), ((1 << 22) - 1, 2), ((1 << 24) - 1, (1 << 24) - 1), (2, usize::MAX)]
    {
        assert!(!is_accepted(&field, &|steps| steps.clear(first, run)), "{first}, {run}");
    }
    for (inputs, outputs) in [(1 << 29, 1), (1, usize::MAX)] {
        let new = || drop(Steps::new(steps::profile(&field), inputs, outputs, Workspace::Stack));
        assert!(catch_unwind(AssertUnwindSafe(new)).is_err(), "{inputs}, {outputs}");
    }
}

#[test]
#[cfg_attr(not(panic = "unwind"), ignore = "it catches panics")]
fn an_unfinished_list_or_another_backends_is_refused() {
    let field = Gf256::default();
    let finishes = |written: u32, to_run: &Gf256| {
        let mut steps = Steps::new(steps::profile(&field), 1, 2, Workspace::Stack);
        (0..written).for_each(|i| steps.product([&[Input(0)], &[Output(i)]], 1, false, &|_, _| 2));
        catch_unwind(AssertUnwindSafe(|| Operator::steps(to_run, &mut steps))).is_ok()
    };
    assert!(finishes(2, &field) && !finishes(1, &field) && !finishes(0, &field));
    let scalar = Backend::available().last().unwrap();
    assert_eq!(finishes(2, &field.clone().with_backend(scalar)), field.backend() == scalar);
}

//! Berlekamp-Welch by hand over GF(7): three symbols sent as five, and one of them wrong.
//!
//! ```sh
//! cargo run --example berlekamp_welch
//! ```

use rs_core::{Error, EvaluationCode, Field, PrimeField};

/// Writes a polynomial, given constant term first, the way a textbook does.
fn show(poly: &[u32]) -> String {
    let term = |(power, &c): (usize, &u32)| {
        let factor = if c == 1 && power > 0 { String::new() } else { c.to_string() };
        (c != 0).then(|| factor + ["", "x", "x²", "x³"][power])
    };
    poly.iter().enumerate().rev().filter_map(term).collect::<Vec<_>>().join(" + ")
}

fn main() -> Result<(), Error> {
    let field = PrimeField::new(7)?;
    let code = EvaluationCode::new(field.clone(), &[1, 2, 3, 4, 5], 3)?;
    let (message, received) = ([3, 0, 6], [3, 1, 6, 0, 3]);
    println!("message  {message:?}");
    println!("sent     {:?}", code.encode(&message)?);
    println!("received {received:?}");

    println!("\nWith E = x + e0 and Q = q3·x³ + q2·x² + q1·x + q0, Q(x) = R·E(x) modulo 7 says:");
    for (&x, r) in code.points().iter().zip(received) {
        let [square, cube] = [2, 3].map(|power| field.pow(x, power));
        println!("  x = {x}:  {cube}·q3 + {square}·q2 + {x}·q1 + q0 = {r}·({x} + e0)");
    }

    let solution = code.key_equation(&received, &[])?;
    println!("\nE = {} = x − {}", show(&solution.e), field.neg(solution.e[0]));
    println!("Q = {}", show(&solution.q));
    println!("P = Q / E = {}", show(&solution.p));
    assert_eq!([solution.e, solution.q, solution.p], [&[5, 1][..], &[5, 6, 6, 1], &[1, 1, 1]]);

    let decoded = code.decode(&received, &[])?;
    println!("\nwrong at {:?}; the message is {:?}", decoded.error_positions(), decoded.message());
    assert_eq!(decoded.message(), message);
    Ok(())
}

//! Bad arguments, and what each error says.

use std::fmt::Debug;

use rs_core::{BinaryField, CyclicCode, Error, EvaluationCode, Gf256, PrimeField, Roots};

const ROOTS: Roots = Roots { first: 1, step: 1 };

#[track_caller]
fn says<T: Debug>(result: Result<T, Error>, message: &str) {
    assert_eq!(result.unwrap_err().to_string(), message);
}

fn gf(p: u32) -> PrimeField {
    PrimeField::new(p).unwrap()
}

#[test]
fn bad_points() {
    says(EvaluationCode::new(gf(7), &[1, 2, 3, 2], 2), "the point 2 was given twice");
    let outside = "8, at position 2, is outside the field of 7 elements";
    says(EvaluationCode::new(gf(7), &[1, 2, 8], 2), outside);
}

#[test]
fn bad_shapes() {
    let message = "a code of length 3 cannot carry 4 symbols: it needs 1 <= k <= n";
    says(EvaluationCode::new(gf(7), &[1, 2, 3], 4), message);
    for (n, k) in [(3, 4), (3, 0), (0, 0), (0, 1), (3, usize::MAX)] {
        let expected = Some(Error::MessageSize { n, k });
        assert_eq!(EvaluationCode::new(gf(7), &[1, 2, 3][..n], k).err(), expected);
        assert_eq!(CyclicCode::new(gf(7), n, k, ROOTS).err(), expected);
    }
}

#[test]
fn roots_that_repeat_within_a_word() {
    let aes = Gf256::new(0x11B).unwrap();
    let message = "alpha^1 has order 51, so a word cannot have 52 symbols";
    says(CyclicCode::new(aes, 52, 40, ROOTS), message);
    for (step, order, n) in [(0, 1, 2), (1, 255, 256), (3, 85, 255), (255, 1, 2)] {
        let code = CyclicCode::new(Gf256::default(), n, 1, Roots { first: 0, step });
        assert_eq!(code.err(), Some(Error::RootOrder { step, order, n }));
    }
}

#[test]
fn codes_past_the_limits() {
    let (field, order) = (gf((1 << 31) - 1), (1 << 31) - 2);
    assert!(CyclicCode::new(field.clone(), order, order / 2, ROOTS).is_ok());
    for (step, order) in [(1, order), (14, order / 14), (0, 1)] {
        let code = CyclicCode::new(field.clone(), order + 1, 1, Roots { first: 0, step });
        assert_eq!(code.err(), Some(Error::RootOrder { step, order, n: order + 1 }));
    }
    #[cfg(target_pointer_width = "64")]
    says(
        CyclicCode::new(field.clone(), 1 << 32, 9, ROOTS),
        "a code of length 4294967296 is too long: no field has more than 4294967295 points",
    );
    let mut points = Vec::from_iter(0..=65_536);
    points.swap(0, 1);
    assert!(EvaluationCode::new(field.clone(), &points, 9).is_ok());

    let code = CyclicCode::new(field, 4098, 1, ROOTS).unwrap();
    let message = "the PGZ decoder takes at most 4096 check symbols, not 4097";
    says(code.decode_pgz(&[0; 4098], &[]), message);
}

#[test]
fn wrong_lengths_and_symbols_outside_the_field() {
    let field = BinaryField::with_bits(4).unwrap();
    let evaluation = EvaluationCode::new(field.clone(), &[1, 2, 3, 4, 5], 3).unwrap();
    let cyclic = CyclicCode::new(field, 5, 3, ROOTS).unwrap();
    let outside = "16, at position 1, is outside the field of 16 elements";
    for (message, text) in [(&[1, 2][..], "expected 3 symbols, found 2"), (&[1, 16, 2], outside)] {
        says(evaluation.encode(message), text);
        says(evaluation.encode_coefficients(message), text);
        says(cyclic.encode(message), text);
        says(cyclic.encode_product(message), text);
    }
    let long = "expected 5 symbols, found 6";
    for (word, text) in [(&[0; 6][..], long), (&[0, 16, 0, 0, 0], outside)] {
        says(evaluation.coefficients(word), text);
        says(cyclic.quotient(word), text);
        says(cyclic.syndromes(word), text);
    }
    says(evaluation.decode(&[0; 6], &[]), long);
    says(evaluation.key_equation(&[0; 6], &[]), long);
    says(cyclic.decode(&[0; 6], &[]), long);
    says(cyclic.decode_pgz(&[0; 6], &[]), long);
}

#[test]
fn bad_erasures_even_on_a_clean_word() {
    let evaluation = EvaluationCode::new(gf(7), &[1, 2, 3, 4, 5], 3).unwrap();
    let cyclic = CyclicCode::new(gf(7), 5, 3, ROOTS).unwrap();
    for (erasures, error) in [
        (&[5][..], Error::IndexOutOfRange { index: 5, limit: 5 }),
        (&[usize::MAX, 0], Error::IndexOutOfRange { index: usize::MAX, limit: 5 }),
        (&[1, 1], Error::RepeatedIndex { index: 1 }),
        (&[0, 1, 2, 3, 4, 3, 3], Error::RepeatedIndex { index: 3 }),
        (&[4, 0, 2], Error::TooManyMissing { missing: 3, limit: 2 }),
    ] {
        assert_eq!(evaluation.decode(&[0; 5], erasures), Err(error.clone()));
        assert_eq!(cyclic.decode(&[0; 5], erasures), Err(error.clone()));
        assert_eq!(cyclic.decode_pgz(&[0; 5], erasures), Err(error));
    }
}

//! Codewords that other implementations wrote.

use rs_core::{Backend, BinaryField, CyclicCode, EvaluationCode, Field, Gf256, PrimeField, Roots};
use testkit::vectors::{self, Cyclic};
use testkit::{Oracle, Symbol, narrow, widen};

use crate::support::mends_every_split;

#[test]
fn prime_rows_encode_alike_and_decode_at_every_split() {
    for case in vectors::prime() {
        for backend in Backend::available() {
            let field = PrimeField::new(case.p).unwrap().with_backend(backend);
            let points: Vec<u32> = (1..=case.n as u32).collect();
            let code = EvaluationCode::new(field, &points, case.k).unwrap();
            assert_eq!(code.encode_coefficients(&case.coefficients).unwrap(), case.values);
            assert_eq!(code.encode(&case.values[..case.k]).unwrap(), case.values);
            assert_eq!(code.coefficients(&case.values).unwrap(), case.coefficients);
            let oracle = Oracle::Prime(case.p);
            mends_every_split(oracle, &case.values, case.k, |word, e| code.decode(word, e));
        }
    }
}

#[test]
fn cyclic_rows_encode_alike_and_decode_at_every_split() {
    fn check<F: Field<Symbol: Symbol>>(field: F, case: &Cyclic) {
        let roots = Roots { first: case.first, step: case.step };
        let code = CyclicCode::new(field, case.n, case.k, roots).unwrap();
        let sent: Vec<F::Symbol> = narrow(&widen(&case.codeword));
        assert_eq!(code.encode(&sent[..case.k]).unwrap(), sent, "{code:?}");
        let oracle = Oracle::Binary(case.polynomial);
        mends_every_split(oracle, &sent, case.k, |word, e| code.decode(word, e));
        mends_every_split(oracle, &sent, case.k, |word, e| code.decode_pgz(word, e));
    }
    for case in vectors::cyclic() {
        check(BinaryField::new(case.bits, case.polynomial).unwrap(), &case);
        for backend in Backend::available().filter(|_| case.bits == 8) {
            check(Gf256::new(case.polynomial).unwrap().with_backend(backend), &case);
        }
    }
}

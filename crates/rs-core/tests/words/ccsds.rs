//! CCSDS codeblocks, against the standard's own route: into the conventional basis, encode, and back.

use rs_core::{Ccsds, Error};
use testkit::{Oracle, Random};

const FIELD: Oracle = Oracle::Binary(0x187);

/// Bit j of a byte as it is sent, from the top, is the trace of its element times α^(117·j).
fn as_sent(element: u32) -> u8 {
    let trace = |x| (0..8).fold(0, |sum, i| sum ^ FIELD.pow(x, 1 << i)) as u8;
    (0..8).fold(0, |byte, j| byte << 1 | trace(FIELD.mul(element, FIELD.pow(2, 117 * j))))
}

#[test]
fn each_codeword_vanishes_at_the_roots_in_the_conventional_basis() {
    let mut element = [0; 256];
    (0..256).for_each(|x| element[usize::from(as_sent(x))] = x);
    // The first and last rows of the standard's matrix from one basis to the other.
    assert_eq!((as_sent(0x80), as_sent(1)), (0x8D, 0x7B));
    for (frame_len, depth, errors) in
        [(223, 1, 16), (1115, 5, 16), (239, 1, 8), (800, 8, 8), (2, 2, 16)]
    {
        let (code, mut random) = (Ccsds::new(frame_len, depth, errors).unwrap(), Random::new(1));
        assert_eq!(
            (code.frame_len(), code.block_len()),
            (frame_len, frame_len + 2 * errors * depth)
        );
        let mut sent = random.bytes(code.block_len());
        let frame = sent[..frame_len].to_vec();
        code.encode(&mut sent).unwrap();
        assert_eq!(sent[..frame_len], frame);
        for number in 0..depth {
            let word = sent[number..].iter().step_by(depth).rev();
            let word: Vec<u32> = word.map(|&byte| element[usize::from(byte)]).collect();
            for j in 128 - errors as u64..128 + errors as u64 {
                assert_eq!(FIELD.evaluate(&word, FIELD.pow(2, 11 * j)), 0);
            }
        }

        let (mut block, burst) = (sent.clone(), 1..1 + errors * depth);
        block[burst.clone()].iter_mut().for_each(|byte| *byte ^= 0xA5);
        let mut worse = block.clone();
        assert_eq!((code.correct(&mut block, &[]), &block), (Ok(burst.clone().collect()), &sent));

        // The last codeword is past its bound, until two of its errors are known.
        let extra = sent.len() - 1;
        worse[extra] ^= 1;
        let (before, known) = (worse.clone(), [extra, 2 * depth - 1]);
        assert_eq!(code.correct(&mut worse, &[]), Err(Error::TooManyErrors { limit: errors }));
        assert_eq!(worse, before);
        let unknown = burst.filter(|at| !known.contains(at)).collect();
        assert_eq!((code.correct(&mut worse, &known), &worse), (Ok(unknown), &sent));
    }
}

#[test]
fn shapes_outside_the_standard_are_refused() {
    for (len, depth, errors) in
        [(224, 1, 16), (0, 1, 16), (11, 2, 8), (9, 9, 8), (9, 0, 8), (9, 1, !0)]
    {
        assert!(matches!(Ccsds::new(len, depth, errors), Err(Error::CcsdsShape { .. })));
    }
    let code = Ccsds::new(10, 2, 8).unwrap();
    assert_eq!(code.encode(&mut [0; 10]), Err(Error::SymbolCount { expected: 42, found: 10 }));
    assert_eq!(
        code.correct(&mut [0; 42], &[42]),
        Err(Error::IndexOutOfRange { index: 42, limit: 42 })
    );
}

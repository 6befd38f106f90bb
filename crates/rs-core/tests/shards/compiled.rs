//! Compiled shapes, and cold outputs.

use rs_core::{Backend, Codec, Layout, ReedSolomon, Verdict, WideCode, compiled};
use testkit::{Code, Oracle, Random};

/// As `compiled!` in a build without debug assertions.
macro_rules! unrolled {
    ($k:literal, $m:literal, $layout:ident) => {
        compiled::codec::<$k, $m, { compiled::number(Layout::$layout) }, true>()
    };
}

fn is_unrolled(code: &ReedSolomon) -> bool {
    format!("{code:?}").contains("route: \"compiled\"")
}

/// Encodes, verifies, corrects and recovers the `intact` stripe, on shards that lie end to end from a cache line.
fn lives(code: &impl Codec, intact: &[Vec<u8>]) {
    let (k, n, len) = (code.data_shards(), code.total_shards(), intact[0].len());
    let mut buffer = vec![0; n * len + 64];
    let start = buffer.as_ptr().align_offset(64);
    buffer[start..][..n * len].copy_from_slice(&intact.concat());
    let mut shards: Vec<_> = buffer[start..].chunks_mut(len).take(n).collect();
    let (data, parity) = shards.split_at_mut(k);
    parity.iter_mut().for_each(|shard| shard.fill(0xA5));
    code.encode(data, parity).unwrap();
    assert!(shards == intact, "encode {len}: {code:?}");

    let mut appended = vec![vec![]; n - k];
    code.encode_append(&intact[..k], &mut appended).unwrap();
    assert!(appended == intact[k..], "append {len}: {code:?}");

    assert_eq!(code.verify(&shards, &[]), Ok(Verdict::Consistent));
    shards[k - 1][len - 1] ^= 1;
    assert_eq!(code.verify(&shards, &[]), Ok(Verdict::Inconsistent));
    shards[k - 1][len - 1] ^= 1;

    for lost in [Vec::from_iter(k..n), vec![0, k]] {
        lost.iter().for_each(|&i| shards[i].fill(0xA5));
        code.recover(&mut shards, &lost).unwrap();
        assert!(shards == intact, "recover {lost:?}, {len}: {code:?}");
    }

    shards[1].iter_mut().for_each(|byte| *byte ^= 7);
    let joint = code.clone().with_reach(rs_core::Reach::Joint);
    assert_eq!(joint.correct(&mut shards, &[]).unwrap().corrupt_shards(), [1]);
    assert!(shards == intact, "correct {len}: {code:?}");
}

#[test]
fn an_unrolled_shape_of_each_layout_works_on_every_backend() {
    let codes = [
        unrolled!(10, 4, Backblaze),
        unrolled!(6, 3, Cauchy),
        unrolled!(4, 2, Jerasure),
        unrolled!(3, 2, Zfec),
        unrolled!(4, 3, IsalRs),
    ];
    for code in codes {
        let (k, m) = (code.data_shards(), code.parity_shards());
        let naive = Code::layout(code.layout().unwrap().name(), k, m);
        for len in [1, 63, 64, 1200, 32 << 10] {
            let intact = naive.stripe(&Random::new(1).shards(Oracle::GF256, k, len));
            for backend in Backend::available() {
                let code = code.clone().with_cold_outputs(len % 2 == 0).with_backend(backend);
                assert_eq!(is_unrolled(&code), backend.name() != "scalar");
                lives(&code, &intact);
            }
        }
    }
}

#[test]
fn the_macro_takes_constants_and_const_parameters() {
    const K: usize = 2;
    const LAYOUT: Layout = Layout::Zfec;
    fn generic<const M: usize>() -> ReedSolomon {
        compiled!(K + 1, M, LAYOUT,)
    }
    let facts = |code: ReedSolomon| (code.data_shards(), code.parity_shards(), code.layout());
    assert_eq!(facts(generic::<2>()), (3, 2, Some(LAYOUT)));
    assert_eq!(facts(compiled!(64, 0)), (64, 0, Some(Layout::Backblaze)));
    let is_vector = Backend::detect().name() != "scalar";
    assert_eq!(is_unrolled(&generic::<2>()), is_vector && !cfg!(debug_assertions));
}

#[test]
fn cold_outputs_change_no_byte() {
    fn check(code: impl Codec, len: usize) {
        let mut random = Random::new(2);
        let mut intact: Vec<_> = (0..code.total_shards()).map(|_| random.bytes(len)).collect();
        let (data, parity) = intact.split_at_mut(code.data_shards());
        code.encode(data, parity).unwrap();
        lives(&code.with_cold_outputs(true), &intact);
    }
    for len in [32 << 10, 20_002] {
        check(ReedSolomon::new(5, 3).unwrap(), len);
        check(ReedSolomon::new(20, 20).unwrap(), len);
        // These compute a whole block of outputs, and discard some.
        check(ReedSolomon::new(16, 13).unwrap(), len);
        check(ReedSolomon::new(32, 29).unwrap(), len);
    }
    check(WideCode::new(300, 2).unwrap(), 4096);
    check(WideCode::new(300, 40).unwrap(), 4096);
}

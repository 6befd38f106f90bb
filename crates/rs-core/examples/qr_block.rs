//! Mends the block of a version 1 QR code at level M: 16 data bytes and 10 check bytes.
//!
//! ```sh
//! cargo run --example qr_block
//! ```

use rs_core::{CyclicCode, Error, Gf256, Roots};

/// "HELLO WORLD" in alphanumeric mode, with its terminator and padding.
const DATA: [u8; 16] = [32, 91, 11, 120, 209, 114, 220, 77, 67, 64, 236, 17, 236, 17, 236, 17];
const CHECKS: [u8; 10] = [196, 35, 39, 119, 235, 215, 231, 226, 93, 23];
const ALPHABET: &[u8; 45] = b"0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ $%*+-./:";

/// Reads one alphanumeric segment: 4 bits of mode, 9 of length, 11 for each pair and 6 for an odd one.
fn text(data: &[u8]) -> String {
    let mut bits = data.iter().flat_map(|byte| (0..8).rev().map(move |bit| byte >> bit & 1));
    let mut read = |count| bits.by_ref().take(count).fold(0, |n, bit| 2 * n + usize::from(bit));
    assert_eq!(read(4), 0b0010, "the mode is alphanumeric");
    let len = read(9);
    let mut letters = Vec::new();
    for _ in 0..len / 2 {
        let pair = read(11);
        letters.extend([pair / 45, pair % 45]);
    }
    letters.extend((len % 2 == 1).then(|| read(6)));
    letters.into_iter().map(|letter| char::from(ALPHABET[letter])).collect()
}

fn main() -> Result<(), Error> {
    let code = CyclicCode::new(Gf256::default(), 26, 16, Roots { first: 0, step: 1 })?;
    let mut block = code.encode(&DATA)?;
    assert_eq!(block[16..], CHECKS);
    println!("printed  {block:02x?}");

    // A sticker hides four bytes, which the scanner knows. Three more are misread, which it does not.
    let hidden = [4, 5, 6, 7];
    hidden.iter().for_each(|&at| block[at] = 0);
    [2, 9, 20].iter().for_each(|&at| block[at] ^= 0x24);
    println!("scanned  {block:02x?}");

    let decoded = code.decode(&block, &hidden)?;
    println!("mended   {:02x?}", decoded.codeword());
    println!("hidden at {hidden:?}, misread at {:?}", decoded.error_positions());
    println!("{}", text(decoded.message()));
    assert_eq!(decoded.error_positions(), [2, 9, 20]);
    assert_eq!(text(decoded.message()), "HELLO WORLD");
    Ok(())
}

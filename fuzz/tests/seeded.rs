//! A short run of each trial, so that they keep up with the code between longer ones.

fn run(trial: fn(&[u8]), count: u32) {
    (0..count).for_each(|number| trial(&fuzz::seeded_input(0, number)));
}

#[test]
fn the_shard_api_agrees_with_the_oracle() {
    run(fuzz::shard_api, 400);
}

#[test]
fn sketches_miss_no_damage() {
    run(|input| assert!(fuzz::sketches(input) > 0), 12);
}

#[test]
fn the_word_decoders_agree_with_the_oracle() {
    run(fuzz::word_decoders, 300);
}

#[test]
fn a_header_with_any_one_byte_changed_is_refused_or_sound() {
    for at in 0..20 {
        (0..=255).for_each(|change| fuzz::shard_file(&[vec![0; at], vec![change]].concat()));
    }
}

#[test]
fn a_parity_header_with_any_one_byte_changed_is_refused_or_sound() {
    for (at, base) in (0..40).flat_map(|at| [(at, 0), (at, 1)]) {
        for change in [1, 2, 3, 7, 16, 64, 128, 255] {
            fuzz::parity_file(&[vec![base], vec![0; at], vec![change]].concat());
        }
    }
}

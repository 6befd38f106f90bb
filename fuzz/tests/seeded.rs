//! A short run of each trial, so that they keep up with the code between longer ones.

fn run(trial: fn(&[u8]), count: u32) {
    (0..count).for_each(|number| trial(&fuzz::seeded_input(0, number)));
}

#[test]
fn the_shard_api_agrees_with_the_oracle() {
    run(fuzz::shard_api, 400);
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

//! Distinct points of every kind that a code treats apart.

use testkit::Oracle;

use crate::choices::Choices;

/// `n` points, which the field must have. `alpha` generates it, or in a binary field some of it.
pub fn any(field: Oracle, alpha: u32, n: usize, choices: &mut Choices<'_>) -> Vec<u32> {
    let (order, mut random) = (field.order() as usize, choices.random());
    let kind =
        if matches!(field, Oracle::Prime(_)) && n < order { choices.between(0, 5) } else { 5 };
    let mut points: Vec<u32> = match kind {
        0 => (1..=n as u32).collect(),
        1 => powers(field, choices.between(1, order - 1) as u32, alpha, n),
        5 => random.distinct(order.min(4 * n), n).into_iter().map(|x| x as u32).collect(),
        _ => cosets(field, alpha, n, choices),
    };
    if choices.one_in(4) {
        points = random.distinct(n, n).into_iter().map(|i| points[i]).collect();
    }
    points
}

/// The first `n` points on cosets of 2ʲ roots of unity, in natural or bit-reversed order.
pub fn cosets(field: Oracle, alpha: u32, n: usize, choices: &mut Choices<'_>) -> Vec<u32> {
    let units = field.order() - 1;
    let most = units.trailing_zeros().min(n.next_power_of_two().ilog2() + 1);
    let bits = most.saturating_sub(choices.between(0, 4) as u32);
    let group = powers(field, 1, field.pow(alpha, (units >> bits).into()), 1 << bits);
    let (is_reversed, leaders) = (choices.one_in(2), powers(field, 1, alpha, (n >> bits) + 1));
    let point = |i: u32| {
        let j =
            if is_reversed { i.reverse_bits().unbounded_shr(32 - bits) } else { i % (1 << bits) };
        field.mul(leaders[(i >> bits) as usize], group[j as usize])
    };
    (0..n as u32).map(point).collect()
}

fn powers(field: Oracle, first: u32, ratio: u32, n: usize) -> Vec<u32> {
    std::iter::successors(Some(first), |&x| Some(field.mul(x, ratio))).take(n).collect()
}

//! Systematic linear codes from their definitions, decoded by search.

use std::iter::successors;

use crate::{Oracle, Rows, Symbol};

/// Every way to choose `size` of `items`, each in the order of `items`.
pub fn subsets(items: &[usize], size: usize) -> Vec<Vec<usize>> {
    match items.split_last() {
        _ if size == 0 => vec![Vec::new()],
        Some((&last, rest)) if size <= items.len() => {
            let mut all = subsets(rest, size - 1);
            all.iter_mut().for_each(|subset| subset.push(last));
            all.extend(subsets(rest, size));
            all
        }
        _ => Vec::new(),
    }
}

/// A code whose words are `k` data symbols followed by one weighted sum for each row of `parity`.
#[derive(Clone, Debug)]
pub struct Code {
    /// The field of the symbols.
    pub field: Oracle,
    /// The number of data symbols.
    pub k: usize,
    /// The m rows of k weights.
    pub parity: Rows,
}

impl Code {
    /// The layout that `vectors/shards.txt` calls `name`. Panics on an unknown name.
    pub fn layout(name: &str, k: usize, m: usize) -> Self {
        let field = Oracle::GF256;
        let (first, n) = (k as u32, (k + m) as u32);
        let entries = |weight: &dyn Fn(u32, u32) -> u32| {
            let parity = (first..n).map(|i| (0..first).map(|j| weight(i, j)).collect()).collect();
            Self { field, k, parity }
        };
        match name {
            "backblaze" => Self::vandermonde(field, k, m),
            "zfec" => {
                let powers = (0..u64::from(n) - 1).map(|exponent| field.pow(2, exponent));
                Self::on_points(field, &[0].into_iter().chain(powers).collect::<Vec<_>>(), k)
            }
            "cauchy" => entries(&|i, j| field.inv(i ^ j)),
            "jerasure" if m == 1 => entries(&|_, _| 1),
            "jerasure" => entries(&|i, j| {
                let last_row = field.div(first ^ j, first);
                if i == n - 1 { last_row } else { field.mul(last_row, field.div(i, i ^ j)) }
            }),
            "isal-rs" => entries(&|i, j| field.pow(2, u64::from((i - first) * j))),
            _ => panic!("no layout is called {name}"),
        }
    }

    /// The code with local groups: `globals` rows of a Cauchy matrix, then the XOR of each group.
    pub fn groups(k: usize, groups: usize, globals: usize) -> Self {
        let field = Oracle::GF256;
        let p = |e: usize| field.inv(1 ^ field.pow(2, e as u64));
        let y = |t: usize| match t {
            0 => p(1),
            1 | 2 => t as u32 - 1,
            _ => p(t - 1),
        };
        let global = |t| (0..k).map(|j| field.div(p(86 + j) ^ y(0), p(86 + j) ^ y(t))).collect();
        let mut group_of: Vec<usize> = (0..k).map(|j| j % groups).collect();
        group_of.sort_unstable();
        let local = |group| group_of.iter().map(|&of| u32::from(of == group)).collect();
        Self { field, k, parity: (1..=globals).map(global).chain((0..groups).map(local)).collect() }
    }

    /// Whether `shards` determine each of `wanted`.
    pub fn determines(&self, shards: &[usize], wanted: &[usize]) -> bool {
        self.rank(shards) == self.rank(&[shards, wanted].concat())
    }

    /// Whether any damage to `errors` or fewer of `shards` leaves them agreeing with no codeword.
    pub fn detects(&self, shards: &[usize], errors: usize) -> bool {
        let rank = self.rank(shards);
        subsets(shards, shards.len().saturating_sub(errors))
            .iter()
            .all(|rest| self.rank(rest) == rank)
    }

    fn rank(&self, shards: &[usize]) -> usize {
        self.field.rank(&shards.iter().map(|&i| self.row(i)).collect::<Rows>())
    }

    /// The values of polynomials of degree below `k` at 0, 1, …, k + m − 1.
    pub fn vandermonde(field: Oracle, k: usize, m: usize) -> Self {
        Self::on_points(field, &(0..(k + m) as u32).collect::<Vec<_>>(), k)
    }

    /// The values of polynomials of degree below `k` at `points`, made systematic by elimination.
    pub fn on_points(field: Oracle, points: &[u32], k: usize) -> Self {
        let raise =
            |row: &Vec<u32>| Some(row.iter().zip(points).map(|(&y, &x)| field.mul(y, x)).collect());
        let mut generator: Rows = successors(Some(vec![1; points.len()]), raise).take(k).collect();
        assert!(field.eliminate(&mut generator).into_iter().eq(0..k), "the points repeat");
        let column = |i| generator.iter().map(|row| row[i]).collect();
        Self { field, k, parity: (k..points.len()).map(column).collect() }
    }

    /// The number of symbols in a word.
    pub fn n(&self) -> usize {
        self.k + self.parity.len()
    }

    /// The weight of each data symbol in symbol `index` of a word.
    pub fn row(&self, index: usize) -> Vec<u32> {
        match index.checked_sub(self.k) {
            Some(row) => self.parity[row].clone(),
            None => (0..self.k).map(|j| u32::from(j == index)).collect(),
        }
    }

    /// The data shards followed by their parity.
    pub fn stripe<S: Symbol>(&self, data: &[Vec<S>]) -> Vec<Vec<S>> {
        [data.to_vec(), self.field.product(&self.parity, data)].concat()
    }

    /// The message followed by its parity.
    pub fn word(&self, message: &[u32]) -> Vec<u32> {
        let parity = self.parity.iter().map(|row| self.field.dot(row, message));
        message.iter().copied().chain(parity).collect()
    }

    /// Every codeword. There are order^k of them, so this is for tiny codes.
    pub fn codewords(&self) -> Vec<Vec<u32>> {
        let order = self.field.order();
        let digits = |number: u32| (0..self.k as u32).map(move |i| number / order.pow(i) % order);
        (0..order.pow(self.k as u32)).map(|i| self.word(&digits(i).collect::<Vec<_>>())).collect()
    }

    /// The codeword that agrees with `received` outside `erased`, if there is exactly one. A value
    /// outside the field agrees with nothing.
    pub fn complete(&self, received: &[u32], erased: &[usize]) -> Option<Vec<u32>> {
        let kept = (0..self.n()).filter(|i| !erased.contains(i));
        let (rows, values): (Rows, Vec<u32>) = kept.map(|i| (self.row(i), received[i])).unzip();
        if values.iter().any(|&value| value >= self.field.order()) {
            return None;
        }
        Some(self.word(&self.field.solve(&rows, &values)?))
    }

    /// The codeword with 2·errors + erasures ≤ m, found by trying every set of error positions.
    pub fn nearest(&self, received: &[u32], erased: &[usize]) -> Option<Vec<u32>> {
        self.within(self.parity.len().checked_sub(erased.len())? / 2, received, erased)
    }

    /// A codeword that differs from `received` in at most `radius` places outside `erased`.
    pub fn within(&self, radius: usize, received: &[u32], erased: &[usize]) -> Option<Vec<u32>> {
        let kept: Vec<usize> = (0..self.n()).filter(|i| !erased.contains(i)).collect();
        let explain = |errors: &Vec<usize>| self.complete(received, &[erased, errors].concat());
        subsets(&kept, radius).iter().find_map(explain)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Random, vectors};

    #[test]
    fn layouts_write_the_bytes_of_other_libraries() {
        for case in vectors::shards() {
            let stripe = Code::layout(case.layout, case.k, case.m).stripe(&case.shards[..case.k]);
            assert!(stripe == case.shards, "{} {}+{}", case.layout, case.k, case.m);
        }
    }

    #[test]
    fn groups_write_the_bytes_of_the_vectors() {
        for case in vectors::groups().iter().filter(|case| case.layout == "groups") {
            let code = Code::groups(case.k, case.groups, case.globals);
            assert!(code.stripe(&case.shards[..case.k]) == case.shards, "k = {}", case.k);
        }
    }

    #[test]
    fn searching_positions_equals_searching_codewords() {
        let code = Code::vandermonde(Oracle::Prime(7), 2, 5);
        let codewords = code.codewords();
        let mut random = Random::new(1);
        for trial in 0..600 {
            let received: Vec<u32> = random.symbols(Oracle::Prime(7), 7);
            let erased = random.distinct(7, trial % 7);
            let within_reach = |word: &&Vec<u32>| {
                let errors = (0..7).filter(|&i| !erased.contains(&i) && word[i] != received[i]);
                2 * errors.count() + erased.len() <= 5
            };
            let found = codewords.iter().find(within_reach);
            assert_eq!(code.nearest(&received, &erased).as_ref(), found);
        }
    }
}

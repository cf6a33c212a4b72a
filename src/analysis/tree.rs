//! Neighbour joining (Saitou and Nei, 1987), written as Newick.

/// The unrooted tree, with three branches at the top. A branch that comes out negative is 0, and
/// of equally good joins the first is taken.
pub(crate) fn newick<'a>(
    distances: impl Iterator<Item = &'a [f64]>,
    names: &mut dyn Iterator<Item = Vec<u8>>,
) -> Vec<u8> {
    let mut matrix: Vec<Vec<f64>> = distances.map(<[f64]>::to_vec).collect();
    let mut subtrees: Vec<Vec<u8>> = names.map(|name| quoted(&name)).collect();
    while subtrees.len() > 3 {
        let others = (subtrees.len() - 2) as f64;
        let spread: Vec<f64> = matrix.iter().map(|row| row.iter().sum::<f64>() / others).collect();
        let (mut least, mut one, mut other) = (f64::INFINITY, 0, 1);
        for (i, row) in matrix.iter().enumerate() {
            for j in i + 1..row.len() {
                let criterion = row[j] - spread[i] - spread[j];
                if criterion < least {
                    (least, one, other) = (criterion, i, j);
                }
            }
        }
        let between = matrix[one][other];
        let branch = (between + spread[one] - spread[other]) / 2.0;
        let second = subtrees.remove(other);
        subtrees[one] = joined(&[(&subtrees[one], branch), (&second, between - branch)]);
        for (third, from_other) in matrix[other].clone().into_iter().enumerate() {
            let distance = if third == one { 0.0 } else { (matrix[one][third] + from_other - between) / 2.0 };
            (matrix[one][third], matrix[third][one]) = (distance, distance);
        }
        matrix.remove(other);
        matrix.iter_mut().for_each(|row| _ = row.remove(other));
    }
    let all: f64 = matrix.iter().flatten().sum();
    let branch = |row: &Vec<f64>| row.iter().sum::<f64>() - all / 4.0;
    let top: Vec<_> = subtrees.iter().zip(matrix.iter().map(branch)).collect();
    [&joined(&top)[..], b";\n"].concat()
}

fn joined(branches: &[(&Vec<u8>, f64)]) -> Vec<u8> {
    let branch = |&(subtree, len): &(&Vec<u8>, f64)| {
        [subtree, format!(":{:.6}", if len > 0.0 { len } else { 0.0 }).as_bytes()].concat()
    };
    [&b"("[..], &branches.iter().map(branch).collect::<Vec<_>>().join(&b','), b")"].concat()
}

/// Outside quotes Newick gives punctuation a meaning, and reads an underscore as a space.
fn quoted(name: &[u8]) -> Vec<u8> {
    if !name.is_empty() && name.iter().all(|byte| byte.is_ascii_alphanumeric() || b".-".contains(byte)) {
        return name.to_vec();
    }
    let parts: Vec<&[u8]> = name.split(|&byte| byte == b'\'').collect();
    [b"'", &parts.join(&b"''"[..])[..], b"'"].concat()
}

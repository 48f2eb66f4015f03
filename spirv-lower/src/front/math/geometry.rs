//! Functions of whole vectors and matrices. Callers see to it that the sizes agree.

use crate::front::{term::Term, values::Parts};

/// The sum of products, fused unless the shader forbids it. There must be at least one.
pub fn sum_of_products<'a>(factors: &[[Term<'a>; 2]], fused: bool) -> Term<'a> {
    let [left, right] = factors[0];
    factors[1..]
        .iter()
        .fold(left * right, |sum, &[left, right]| {
            if fused {
                left.fma(right, sum)
            } else {
                sum + left * right
            }
        })
}

pub fn dot<'a>(left: &[Term<'a>], right: &[Term<'a>]) -> Term<'a> {
    let factors: Vec<_> = left
        .iter()
        .zip(right)
        .map(|(&left, &right)| [left, right])
        .collect();
    sum_of_products(&factors, true)
}

pub fn length<'a>(vector: &[Term<'a>]) -> Term<'a> {
    match vector {
        [scalar] => scalar.abs(),
        _ => dot(vector, vector).sqrt(),
    }
}

pub fn distance<'a>(from: &[Term<'a>], to: &[Term<'a>]) -> Term<'a> {
    length(
        &from
            .iter()
            .zip(to)
            .map(|(&from, &to)| from - to)
            .collect::<Parts>(),
    )
}

pub fn normalize<'a>(vector: &[Term<'a>]) -> Parts<'a> {
    let scale = 1.0 / length(vector);
    vector.iter().map(|&component| component * scale).collect()
}

/// Not fused, so that parallel vectors give exactly zero.
pub fn cross<'a>(left: &[Term<'a>], right: &[Term<'a>]) -> Parts<'a> {
    let component = |axis: usize| {
        let (next, last) = ((axis + 1) % left.len(), (axis + 2) % left.len());
        left[next] * right[last] - right[next] * left[last]
    };
    (0..left.len()).map(component).collect()
}

pub fn face_forward<'a>(
    normal: &[Term<'a>],
    incident: &[Term<'a>],
    reference: &[Term<'a>],
) -> Parts<'a> {
    let faces = dot(reference, incident).less(0.0);
    normal
        .iter()
        .map(|&component| faces.select(component, -component))
        .collect()
}

pub fn reflect<'a>(incident: &[Term<'a>], normal: &[Term<'a>]) -> Parts<'a> {
    let scale = dot(normal, incident) * -2.0;
    incident
        .iter()
        .zip(normal)
        .map(|(&incident, &normal)| normal.fma(scale, incident))
        .collect()
}

pub fn refract<'a>(incident: &[Term<'a>], normal: &[Term<'a>], ratio: Term<'a>) -> Parts<'a> {
    let cosine = dot(normal, incident);
    let ratio = ratio.convert_signed(cosine.ty());
    let discriminant = 1.0 - ratio * ratio * (1.0 - cosine * cosine);
    let scale = ratio * cosine + discriminant.sqrt();
    let refracted = |(&incident, &normal): (&Term<'a>, &Term<'a>)| {
        discriminant
            .less(0.0)
            .select(0.0, ratio * incident - scale * normal)
    };
    incident.iter().zip(normal).map(refracted).collect()
}

/// The signed determinant of a square matrix without one column and one row.
fn cofactor<'a>(matrix: &[Term<'a>], column: usize, row: usize) -> Term<'a> {
    let size = matrix.len().isqrt();
    let kept = (0..matrix.len()).filter(|index| index / size != column && index % size != row);
    let minor = determinant(&kept.map(|index| matrix[index]).collect::<Parts>());
    if (column + row).is_multiple_of(2) {
        minor
    } else {
        -minor
    }
}

/// Expands along the first column. The builder shares the repeated minors.
pub fn determinant<'a>(matrix: &[Term<'a>]) -> Term<'a> {
    if let [element] = matrix {
        return *element;
    }
    let rows = 0..matrix.len().isqrt();
    let factors: Vec<_> = rows
        .map(|row| [matrix[row], cofactor(matrix, 0, row)])
        .collect();
    // Not fused, so that a singular matrix is as likely as it can be to give exactly zero.
    sum_of_products(&factors, false)
}

pub fn inverse<'a>(matrix: &[Term<'a>]) -> Parts<'a> {
    let (size, scale) = (matrix.len().isqrt(), 1.0 / determinant(matrix));
    (0..matrix.len())
        .map(|index| cofactor(matrix, index % size, index / size) * scale)
        .collect()
}

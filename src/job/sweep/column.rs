//! The columns of `results.csv`.

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Step,
    Axis,
    Read,
    Measure,
    File,
    Bit,
    Change,
    Exec,
}

#[derive(Clone)]
pub struct Column {
    pub name: String,
    pub kind: Kind,
}

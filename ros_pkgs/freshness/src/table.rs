//! Tables as plain text: no borders, and two spaces between columns.
//!
//! Scripts read them too, so they do not adapt to the terminal's width.

use std::fmt::{self, Display, Formatter};

use comfy_table::{Table, presets};
use freshness_document::printable;
use serde::Serialize;

/// A table with its title and notes, which a terminal and a page both show.
#[derive(Serialize)]
pub struct Section {
    pub title: String,
    /// There is no table if there is no row.
    headings: Vec<&'static str>,
    rows: Vec<Vec<String>>,
    pub notes: Vec<String>,
}

impl Section {
    pub fn new<const N: usize>(
        title: &str,
        headings: [&'static str; N],
        rows: impl IntoIterator<Item = [String; N]>,
    ) -> Self {
        let rows = rows.into_iter().map(Vec::from).collect();
        Self { title: title.to_owned(), headings: headings.into(), rows, notes: Vec::new() }
    }

    pub fn with_notes(self, notes: impl IntoIterator<Item = String>) -> Self {
        Self { notes: notes.into_iter().collect(), ..self }
    }

    /// Keeps the first so many rows and notes, and says which option shows the rest.
    pub fn cut_to(mut self, rows: usize, notes: usize, option: &str) -> Self {
        let left_out =
            self.rows.len().saturating_sub(rows) + self.notes.len().saturating_sub(notes);
        // Saying so would take as much room as one line does.
        if left_out > 1 {
            self.rows.truncate(rows);
            self.notes.truncate(notes);
            self.notes.push(format!("{option} shows {left_out} more."));
        }
        self
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty() && self.notes.is_empty()
    }
}

impl Display for Section {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        writeln!(out, "{}", printable(&self.title))?;
        let rows = self.rows.iter().map(|row| row.iter().map(|cell| printable(cell)).collect());
        if !self.rows.is_empty() {
            for line in lined_up(&self.headings, rows).lines() {
                writeln!(out, "  {line}")?;
            }
        }
        self.notes.iter().try_for_each(|note| writeln!(out, "  - {}", printable(note)))
    }
}

/// Lines up the rows under their headings. Each row is one line, with no spaces at its end.
pub fn table<const N: usize>(
    headings: [&str; N],
    rows: impl IntoIterator<Item = [String; N]>,
) -> String {
    lined_up(&headings, rows.into_iter().map(Vec::from))
}

fn lined_up(headings: &[&str], rows: impl Iterator<Item = Vec<String>>) -> String {
    let mut table = Table::new();
    table.load_style(presets::NOTHING).set_header(headings).add_rows(rows);
    for column in table.column_iter_mut() {
        column.set_padding((0, 2));
    }
    table.trim_fmt() + "\n"
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_line_up_after_wide_characters() {
        let rows = [["カメラ", "2ms"], ["imu", ""]].map(|row| row.map(String::from));
        assert_eq!(table(["task", "wcet"], rows), "task    wcet\nカメラ  2ms\nimu\n");
    }
}

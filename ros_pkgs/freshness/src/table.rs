//! Tables as plain text: no borders, and two spaces between columns.
//!
//! Scripts read them too, so they do not adapt to the terminal's width.

use comfy_table::{Table, presets};

/// Lines up the rows under their headings. Each row is one line, with no spaces at its end.
pub fn table<const N: usize>(
    headings: [&str; N],
    rows: impl IntoIterator<Item = [String; N]>,
) -> String {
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

//! The figures of one run: a row for each measure, and a column for each size.

use std::fmt::Display;
use std::time::Duration;

#[derive(Default)]
pub struct Report {
    scales: Vec<f64>,
    rows: Vec<(String, Vec<String>)>,
}

impl Report {
    pub fn begin(&mut self, scale: f64) {
        self.scales.push(scale);
    }

    /// Adds a figure for the current size, and shows it at once.
    pub fn add(&mut self, measure: &str, figure: impl Display) {
        let column = self.scales.len() - 1;
        eprintln!("{}x, {measure}: {figure}", self.scales[column]);
        let known = self.rows.iter().position(|(name, _)| name == measure);
        let at = known.unwrap_or_else(|| {
            self.rows.push((measure.to_owned(), Vec::new()));
            self.rows.len() - 1
        });
        self.rows[at].1.resize(column, String::new());
        self.rows[at].1.push(figure.to_string());
    }

    pub fn time(&mut self, measure: &str, time: Duration) {
        self.add(measure, rounded(time));
    }

    /// Our time, the other's, and ours as a multiple or a fraction of it.
    pub fn beside(&mut self, measure: &str, ours: Duration, theirs: Duration) {
        let ratio = match ours.div_duration_f64(theirs) {
            ratio @ 0.2.. => format!("{ratio:.2}×"),
            ratio => format!("1/{:.0}", 1.0 / ratio),
        };
        self.add(measure, format!("{} / {} = {ratio}", rounded(ours), rounded(theirs)));
    }

    pub fn markdown(&self) -> String {
        let heads: String = self.scales.iter().map(|scale| format!(" {scale}× |")).collect();
        let mut table = format!("| Measure |{heads}\n|---|{}\n", "---|".repeat(self.scales.len()));
        for (measure, figures) in &self.rows {
            let cell = |at| format!(" {} |", figures.get(at).map_or("", String::as_str));
            table +=
                &format!("| {measure} |{}\n", (0..self.scales.len()).map(cell).collect::<String>());
        }
        table
    }
}

/// To about three digits.
pub fn rounded(time: Duration) -> String {
    let units = [(86_400.0, "days"), (3_600.0, "h"), (1.0, "s"), (1e-3, "ms"), (1e-6, "µs")];
    let seconds = time.as_secs_f64();
    let (size, unit) = units.into_iter().find(|(size, _)| seconds >= *size).unwrap_or(units[4]);
    let value = seconds / size;
    format!("{value:.*} {unit}", usize::from(value < 100.0) + usize::from(value < 10.0))
}

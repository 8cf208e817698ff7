//! The figures of one benchmark, as a table or as JSON.

pub struct BenchmarkResult {
    pub name: &'static str,
    pub title: &'static str,
    /// Those of the interior, along x, y and z.
    pub cells: [usize; 3],
    pub steps: u64,
    pub ranks: usize,
    pub threads: u16,
    pub parts: Vec<TimedPart>,
    /// Of the STREAM triad (bytes/s).
    pub triad_bandwidth: f64,
    /// The messages and the bytes that the busiest rank sends in a step.
    pub halo_messages: f64,
    pub halo_bytes: f64,
    /// Of the root, in this case or an earlier one.
    pub peak_mebibytes: Option<f64>,
}

#[derive(Clone, Copy)]
pub struct TimedPart {
    pub name: &'static str,
    pub seconds: f64,
    /// Its minimum memory traffic per cell and time step.
    pub bytes: Option<usize>,
}

struct TableRow {
    part: TimedPart,
    /// Per cell and time step.
    nanoseconds: f64,
    /// The part's memory traffic as a fraction of the triad's bandwidth.
    share: Option<f64>,
}

impl BenchmarkResult {
    /// The parts, and then their total.
    fn rows(&self) -> impl Iterator<Item = TableRow> {
        let total = TimedPart {
            name: "Total",
            seconds: self.parts.iter().map(|part| part.seconds).sum(),
            bytes: Some(self.parts.iter().filter_map(|part| part.bytes).sum()),
        };
        self.parts.iter().copied().chain([total]).map(|part| {
            let seconds = part.seconds / self.cells.iter().product::<usize>() as f64 / self.steps as f64;
            let share = part.bytes.map(|bytes| bytes as f64 / seconds / self.triad_bandwidth);
            TableRow { part, nanoseconds: 1e9 * seconds, share }
        })
    }

    pub fn table(&self) -> String {
        let Self {
            title, cells: [nx, ny, nz], steps, ranks, threads, halo_messages: messages, halo_bytes: bytes, ..
        } = self;
        let mut text =
            format!("{title}: {nx} x {ny} x {nz} cells, {steps} steps, {ranks} rank(s) of {threads} thread(s)\n\n");
        text +=
            &format!("{:24}{:>10}{:>22}{:>8}{:>14}\n", "Part", "seconds", "ns a cell and step", "bytes", "% of triad");
        for TableRow { part: TimedPart { name, seconds, bytes }, nanoseconds, share } in self.rows() {
            text += &format!("{name:24}{seconds:10.2}{nanoseconds:22.1}");
            text +=
                &bytes.zip(share).map_or("\n".into(), |(bytes, share)| format!("{bytes:8}{:14.0}\n", 100.0 * share));
        }
        text += &format!("\nTriad: {:.1} GB/s\n", 1e-9 * self.triad_bandwidth);
        if *ranks > 1 {
            text += &format!("Halos: {messages:.1} messages and {bytes:.0} bytes a step from the busiest rank\n");
        }
        text + &self.peak_mebibytes.map_or(String::new(), |size| format!("Peak memory so far: {size:.0} MiB\n"))
    }

    pub fn json(&self) -> String {
        let number = |value: Option<f64>| {
            value.filter(|value| value.is_finite()).map_or("null".into(), |value| value.to_string())
        };
        let part = |TableRow { part: TimedPart { name, seconds, bytes }, nanoseconds, share }| {
            let (bytes, share) = (number(bytes.map(|bytes| bytes as f64)), number(share));
            format!(
                r#"    {{"part": "{name}", "seconds": {seconds}, "ns_per_cell_step": {nanoseconds}, "bytes_per_cell_step": {bytes}, "share_of_triad": {share}}}"#
            )
        };
        let Self {
            name,
            cells,
            steps,
            ranks,
            threads,
            triad_bandwidth,
            halo_messages: messages,
            halo_bytes: bytes,
            ..
        } = self;
        let (peak, parts) = (number(self.peak_mebibytes), self.rows().map(part).collect::<Vec<_>>().join(",\n"));
        format!(
            r#"  {{"case": "{name}", "cells": {cells:?}, "steps": {steps}, "ranks": {ranks}, "threads": {threads}, "triad_bytes_per_second": {triad_bandwidth},
   "halo_messages_per_step": {messages}, "halo_bytes_per_step": {bytes}, "peak_memory_mib": {peak}, "parts": [
{parts}
  ]}}"#
        )
    }
}

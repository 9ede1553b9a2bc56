// SPDX-License-Identifier: GPL-2.0

//! Choosing a dialect.

use conbinder_protocol::dialect::Dialect;

const MODULE_PARAMETER: &str = "/sys/module/conbinder/parameters/dialect";
const DEFAULT: &str = "16";

/// The dialect called `name`. The error lists the names there are.
pub fn parse_dialect(name: &str) -> Result<&'static Dialect, String> {
    Dialect::named(name).ok_or_else(|| {
        let names: Vec<_> = Dialect::all().iter().map(|dialect| dialect.name).collect();
        format!("{name:?} is no dialect; choose from {}", names.join(", "))
    })
}

/// The dialect of the loaded conbinder module, or without one the module's default.
pub fn system_dialect() -> Result<&'static Dialect, String> {
    match std::fs::read_to_string(MODULE_PARAMETER) {
        Ok(name) => parse_dialect(name.trim()),
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => parse_dialect(DEFAULT),
        Err(error) => Err(format!("cannot read {MODULE_PARAMETER}: {error}")),
    }
}

// SPDX-License-Identifier: GPL-2.0-only OR MIT

//! Choosing a dialect.

use conbinder_protocol::dialect::Dialect;

const MODULE_PARAMETER: &str = "/sys/module/conbinder/parameters/dialect";
const DEFAULT: &str = "16";

/// The dialect called `name`, in either case. `12L` is 12. The error lists the names there are.
pub fn parse_dialect(name: &str) -> Result<&'static Dialect, String> {
    let found = match name.to_ascii_lowercase().as_str() {
        "12l" => Dialect::named("12"),
        lower_case => Dialect::named(lower_case),
    };
    found.ok_or_else(|| {
        let names: Vec<_> = Dialect::all().iter().map(|dialect| dialect.name).collect();
        format!("{name:?} is no dialect; choose from {}", names.join(", "))
    })
}

/// The `dialect` parameter of the loaded conbinder module, or without one its default.
pub(crate) fn host_dialect() -> Result<&'static Dialect, String> {
    match std::fs::read_to_string(MODULE_PARAMETER) {
        Ok(name) => parse_dialect(name.trim()),
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => parse_dialect(DEFAULT),
        Err(error) => Err(format!("cannot read {MODULE_PARAMETER}: {error}")),
    }
}

/// Whether programs of the two releases can read each other's calls to an ordinary service.
pub fn lay_out_alike(one: &Dialect, other: &Dialect) -> bool {
    (one.header, one.stability) == (other.header, other.stability)
}

#[cfg(test)]
mod tests {
    use super::parse_dialect;

    #[test]
    fn releases_are_taken_as_android_spells_them() {
        let name = |text| parse_dialect(text).map(|dialect| dialect.name);
        assert_eq!(name("12L"), Ok("12"));
        assert_eq!(name("15QPR1"), Ok("15qpr1"));
        assert!(name("13L").unwrap_err().contains("\"13L\" is no dialect"));
    }
}

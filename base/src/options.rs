//! Defines each option once. Its field, its chained setter, its flag with its help, and its keyword
//! in Python all follow from one entry of [`options!`](crate::options!).

use std::ffi::OsStr;
use std::fmt::Display;
use std::path::PathBuf;
use std::str::FromStr;

/// An option that a front end sets by its name, from text.
pub struct NamedOption<T> {
    /// The field, which is also the keyword in Python.
    pub field: &'static str,
    /// The setter. With `-` for `_` it is the flag.
    pub setter: &'static str,
    /// The lines of the field's documentation.
    pub help: &'static [&'static str],
    /// What the help calls the value: a name, or all its choices joined by `|`. `None` for a switch,
    /// which is set from `true` or `false`.
    pub value: Option<&'static str>,
    /// Whether each use adds a value.
    pub repeats: bool,
    /// Parses a value and sets it. A failure is the cause for a message.
    pub set: fn(&mut T, &OsStr) -> Result<(), String>,
}

/// A struct that [`options!`](crate::options!) defines.
pub trait NamedOptions: Default + Sized + 'static {
    /// Its options, in the order of its fields.
    const NAMED: &'static [NamedOption<Self>];
}

/// The type of an option's field.
pub trait OptionField {
    /// One value of the option.
    type Value;
    /// Whether it holds several.
    const REPEATS: bool = false;
    /// Sets the value, or adds it.
    fn put(&mut self, value: Self::Value);
}

impl<V> OptionField for Option<V> {
    type Value = V;

    fn put(&mut self, value: V) {
        *self = Some(value);
    }
}

impl<V> OptionField for Vec<V> {
    type Value = V;
    const REPEATS: bool = true;

    fn put(&mut self, value: V) {
        self.push(value);
    }
}

/// Lets these types be options' fields, each of which holds one value.
#[macro_export]
macro_rules! plain_option_fields {
    ($($field_type:ty),*) => {$(
        #[doc(hidden)]
        impl $crate::options::OptionField for $field_type {
            type Value = Self;

            fn put(&mut self, value: Self) {
                *self = value;
            }
        }
    )*};
}
plain_option_fields!(bool, u64, usize);

/// Defines a struct of options. Each entry is
///
/// ```text
/// /// The documentation, which is also the flag's help.
/// pub field: Type => setter(ArgumentType), value "NAME", parser function;
/// ```
///
/// A switch has no `value`, and the default `parser` is [`parse::any`]. Fields that no front end sets
/// by name follow in a `rest` block.
#[macro_export]
macro_rules! options {
    (
        $(#[$attribute:meta])*
        pub struct $name:ident {$(
            $(#[doc = $help:literal])+
            pub $field:ident: $field_type:ty => $setter:ident($argument:ty)
                $(, value $value:literal)? $(, parser $parser:expr)?;
        )*}
        rest { $($rest:tt)* }
    ) => {
        $(#[$attribute])*
        #[non_exhaustive]
        pub struct $name {
            $($(#[doc = $help])+ pub $field: $field_type,)*
            $($rest)*
        }

        impl $name {$(
            $(#[doc = $help])+
            #[must_use]
            pub fn $setter(mut self, $setter: $argument) -> Self {
                $crate::options::OptionField::put(&mut self.$field, $setter.into());
                self
            }
        )*}

        #[doc(hidden)]
        impl $crate::options::NamedOptions for $name {
            const NAMED: &'static [$crate::options::NamedOption<Self>] = &[$(
                $crate::options::NamedOption {
                    field: stringify!($field),
                    setter: stringify!($setter),
                    help: &[$($help),+],
                    value: $crate::options!(@first $(Some($value),)? None),
                    repeats: <$field_type as $crate::options::OptionField>::REPEATS,
                    set: |options, text| {
                        let parser = $crate::options!(@first $($parser,)? $crate::options::parse::any);
                        $crate::options::OptionField::put(&mut options.$field, parser(text)?);
                        Ok(())
                    },
                },
            )*];
        }
    };
    (@first $first:expr $(, $default:expr)?) => {
        $first
    };
}

/// The parsers of options' values. A failure is the cause for a message.
pub mod parse {
    use super::*;

    /// By the type's own `FromStr`.
    pub fn any<V: FromStr<Err: Display>>(text: &OsStr) -> Result<V, String> {
        let text = text.to_str().ok_or("it is not UTF-8")?;
        text.parse().map_err(|cause: V::Err| cause.to_string())
    }

    /// A path, which need not be UTF-8.
    pub fn path(text: &OsStr) -> Result<PathBuf, String> {
        Ok(text.into())
    }

    /// A whole number from 1.
    pub fn count<V: TryFrom<u64>>(text: &OsStr) -> Result<V, String> {
        let count = any::<u64>(text).ok().filter(|&count| count > 0);
        let count = count.ok_or("expected a whole number, 1 or more")?;
        V::try_from(count).map_err(|_| "the number is too large".into())
    }

    /// A number from 0 to 1.
    pub fn share(text: &OsStr) -> Result<f64, String> {
        let share = any(text).ok().filter(|share| (0.0..=1.0).contains(share));
        share.ok_or("expected a number from 0 to 1".into())
    }

    /// Bytes with a binary unit, such as `512M`, `4GiB` or `1.5g`.
    pub fn size(text: &OsStr) -> Result<u64, String> {
        let upper = text.to_string_lossy().trim().to_uppercase();
        let number = upper.trim_end_matches("IB").trim_end_matches('B');
        let mut units = "KMGT".chars().zip(1..);
        let (digits, power) = units
            .find_map(|(letter, power)| Some((number.strip_suffix(letter)?, power)))
            .unwrap_or((number, 0));
        match digits.trim().parse::<f64>() {
            Ok(value) if value > 0.0 => Ok((value * 1024f64.powi(power)) as u64),
            _ => Err("it is not a size; give bytes, or text such as 512M or 4G".into()),
        }
    }

    /// The choice with this name.
    pub fn choice<V: Copy>(text: &OsStr, choices: &[(&str, V)]) -> Result<V, String> {
        let chosen = choices.iter().find(|(name, _)| *name == text);
        chosen.map(|&(_, value)| value).ok_or_else(|| {
            let names = Vec::from_iter(choices.iter().map(|&(name, _)| name));
            format!("expected one of {}", names.join(", "))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    crate::options! {
        #[derive(Debug, Default, PartialEq)]
        pub struct Sample {
            /// A cap.
            pub memory: Option<u64> => memory(u64), value "SIZE", parser parse::size;
            /// A key.
            pub keys: Vec<String> => key(impl Into<String>), value "COLUMN";
            /// A switch.
            pub strict: bool => strict(bool);
        }
        rest {}
    }

    #[test]
    fn an_option_is_set_alike_by_its_name_and_by_its_setter() {
        let mut named = Sample::default();
        for (at, text) in [(0, "1.5k"), (1, "a"), (1, "b"), (2, "true")] {
            (Sample::NAMED[at].set)(&mut named, text.as_ref()).unwrap();
        }
        let chained = Sample::default().memory(1536).key("a").key("b");
        assert_eq!(named, chained.strict(true));
        assert!((Sample::NAMED[0].set)(&mut named, "much".as_ref()).is_err());
    }
}

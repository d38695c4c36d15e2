//! Reads the usual lines of a native log without splitting them: `+ U V [INTEGER]` and `- U V`, with
//! single spaces and simple names. Any other line is left to the general path, which this must match.

use spinney_base::Weight;

use super::batch::{Action, Update};

/// Longer lines take the general path, which checks the lengths of names.
const LONGEST_LINE: usize = 200;
/// So many digits always fit a double exactly.
const MOST_WEIGHT_DIGITS: usize = 15;

/// The bytes of a simple name. None quotes, starts a comment or needs decoding.
const IS_SIMPLE: [bool; 256] = {
    let mut table = [false; 256];
    let mut byte = 0u8;
    while byte < 128 {
        table[byte as usize] =
            byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'_' | b'.' | b'@' | b':' | b'/');
        byte += 1;
    }
    table
};

/// The update on the line that starts `text`, and that line's length, if it is a usual one.
#[inline]
pub fn read_line(text: &[u8], line: u64) -> Option<(Update<'_>, usize)> {
    let text = &text[..text.len().min(LONGEST_LINE)];
    let action = match text.first_chunk()? {
        b"+ " => Action::Set,
        b"- " => Action::Delete,
        _ => return None,
    };
    let word_end = |start: usize| {
        let is_after = |&byte: &u8| !IS_SIMPLE[usize::from(byte)];
        let len = text.get(start..)?.iter().position(is_after)?;
        (len > 0).then_some(start + len)
    };
    let source_end = word_end(2).filter(|&end| text[end] == b' ')?;
    let target_end = word_end(source_end + 1)?;
    let mut end = target_end;
    let mut weight = None;
    if action == Action::Set && text[end] == b' ' {
        end = word_end(target_end + 1)?;
        weight = Some(Weight::Integer(natural(&text[target_end + 1..end])?));
    }
    if text[end] != b'\n' {
        return None;
    }
    let names = str::from_utf8(&text[..target_end]).ok()?;
    let update = Update {
        action,
        ends: [&names[2..source_end], &names[source_end + 1..]],
        weight,
        time: None,
        line,
    };
    Some((update, end + 1))
}

/// A short decimal with no sign or leading zero.
#[inline]
fn natural(digits: &[u8]) -> Option<i64> {
    if digits.len() > MOST_WEIGHT_DIGITS || matches!(digits, [b'0', _, ..]) {
        return None;
    }
    let append = |value: i64, digit: &u8| {
        (digit.is_ascii_digit()).then(|| 10 * value + i64::from(digit - b'0'))
    };
    digits.iter().try_fold(0, append)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_usual_lines_are_taken() {
        let (update, len) = read_line(b"+ a@x.org -7 30\n- 1 2\n", 5).unwrap();
        assert_eq!((update.ends, len), (["a@x.org", "-7"], 16));
        assert_eq!(update.weight, Some(Weight::Integer(30)));
        assert_eq!(read_line(b"- 1 2\n", 6).unwrap().0.action, Action::Delete);
        for line in [
            "+ 1 2",
            "+ 1\n",
            "+ 1  2\n",
            "+ 1 2 \n",
            "+ 1 2\r\n",
            "+ 1 2 0.5\n",
            "+ 1 2 07\n",
            "+ 1 2 3 4\n",
            "- 1 2 3\n",
            "+ \"a b\" c\n",
            "+ 1 #2\n",
            "+ é 2\n",
            "+v 1 2\n",
            "+ 1 2 9007199254740993\n",
        ] {
            assert_eq!(read_line(line.as_bytes(), 1), None, "{line}");
        }
    }
}

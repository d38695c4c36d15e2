//! Answers a stream of questions. Whatever has arrived is answered at once: a program that waits gets
//! each answer as it asks, and a file of questions is answered in bulk on every thread.

use std::borrow::Cow;
use std::io::{self, Read, Write};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rayon::prelude::*;
use spinney_base::error::IoContext;
use spinney_base::{Error, ErrorKind, Result, error};
use spinney_formats::{LONGEST_ROW, WordSplitter};
use spinney_storage::edges::EdgeCursor;

use super::question::{self, Question, bad_question};
use super::view::Snapshot;

/// What messages call the stream.
const NAME: &str = "the questions";
const READ_BYTES: usize = 1 << 20;
/// Fewer bytes of questions are not worth waking the threads for.
const BULK_BYTES: usize = 16 << 10;
/// Questions are answered in batches, each cut into this many jobs.
const JOBS: usize = 64;
/// The most bytes of answers that a batch may hold for each thread, since one path can be long.
const ANSWER_BYTES_PER_THREAD: usize = 2 << 20;
/// A job adds to its batch's count only after this many bytes, so that threads seldom meet there.
const UNCOUNTED_BYTES: usize = 16 << 10;

impl Snapshot {
    /// Reads a question a line and writes an answer a line, until the questions end. An unknown vertex
    /// gives the answer `unknown`; a line that is no question is an error.
    pub fn answer(&self, questions: &mut dyn Read, answers: &mut dyn Write) -> Result<()> {
        let mut stream = AnswerStream {
            snapshot: self,
            answers,
            line: 1,
            batch_bytes: READ_BYTES,
        };
        let mut buffer = vec![0; READ_BYTES];
        let mut len = 0;
        loop {
            if len == buffer.len() {
                if len >= LONGEST_ROW {
                    let cause = format!(
                        "the line is longer than the limit of {} MiB",
                        LONGEST_ROW >> 20
                    );
                    return Err(error::at_line(NAME, stream.line, cause));
                }
                buffer.resize(2 * len, 0);
            }
            self.context().check_interrupt()?;
            let count = match questions.read(&mut buffer[len..]) {
                Err(cause) if cause.kind() == io::ErrorKind::Interrupted => continue,
                outcome => outcome.io_context("read", NAME)?,
            };
            if count == 0 {
                return stream.answer_lines(&buffer[..len]);
            }
            len += count;
            let whole_lines = memchr::memrchr(b'\n', &buffer[..len]).map_or(0, |last| last + 1);
            stream.answer_lines(&buffer[..whole_lines])?;
            buffer.copy_within(whole_lines..len, 0);
            len -= whole_lines;
        }
    }
}

/// The state of one call of [`Snapshot::answer`].
struct AnswerStream<'a> {
    snapshot: &'a Snapshot,
    answers: &'a mut dyn Write,
    /// The number of the next line to answer.
    line: u64,
    /// The bytes of questions in a batch. It shrinks if answers are long.
    batch_bytes: usize,
}

impl AnswerStream<'_> {
    /// Answers whole lines.
    fn answer_lines(&mut self, mut text: &[u8]) -> Result<()> {
        let context = self.snapshot.context();
        let in_bulk = text.len() > BULK_BYTES;
        let most_bytes = ANSWER_BYTES_PER_THREAD * context.threads;
        if in_bulk {
            // Parts are built once here, rather than in every thread that misses them.
            for question in kinds_of_question(text) {
                self.snapshot.prepare(question)?;
            }
        }
        while !text.is_empty() {
            context.check_interrupt()?;
            let batch = first_lines(text, self.batch_bytes);
            let Some(jobs) = answer_batch(self.snapshot, batch, most_bytes, in_bulk)? else {
                self.batch_bytes = batch.len().min(self.batch_bytes) / 8;
                continue;
            };
            if jobs.iter().map(|job| job.text.len()).sum::<usize>() < most_bytes / 4 {
                self.batch_bytes = READ_BYTES.min(2 * batch.len()).max(self.batch_bytes);
            }
            for job in jobs {
                self.deliver(job)?;
            }
            text = &text[batch.len()..];
        }
        Ok(())
    }

    fn deliver(&mut self, job: Answers) -> Result<()> {
        self.answers
            .write_all(&job.text)
            .and_then(|()| self.answers.flush())
            .io_context("write", "the answers")?;
        self.line += job.lines;
        match job.failure {
            Some(failure) if failure.kind() == ErrorKind::Input => {
                Err(error::at_line(NAME, self.line, error::unspelled(&failure)))
            }
            Some(failure) => Err(failure),
            None => Ok(()),
        }
    }
}

/// The whole lines at the front: at least one, and at least `bytes` if there are so many.
fn first_lines(text: &[u8], bytes: usize) -> &[u8] {
    match text
        .get(bytes..)
        .and_then(|rest| memchr::memchr(b'\n', rest))
    {
        Some(end) => &text[..=bytes + end],
        None => text,
    }
}

/// The kinds of question that some lines ask.
fn kinds_of_question(text: &[u8]) -> Vec<Question> {
    let mut kinds = Vec::new();
    let mut last_word = &b"\n"[..];
    let later_starts = memchr::memchr_iter(b'\n', text).map(|end| end + 1);
    for line in std::iter::once(0)
        .chain(later_starts)
        .map(|start| &text[start..])
    {
        if line.starts_with(last_word) {
            continue;
        }
        let is_asked = |question: &Question| {
            line.trim_ascii_start()
                .starts_with(question.word().as_bytes())
        };
        if let Some(question) = Question::ALL.iter().copied().find(is_asked) {
            last_word = question.word().as_bytes();
            if !kinds.contains(&question) {
                kinds.push(question);
            }
        }
    }
    kinds
}

/// The answers to some lines.
#[derive(Default)]
struct Answers {
    text: Vec<u8>,
    /// How many of the lines were dealt with.
    lines: u64,
    /// Why the next was not.
    failure: Option<Error>,
}

/// The answers to a batch, or `None` if it has several lines and they come to more than `most_bytes`.
fn answer_batch(
    snapshot: &Snapshot,
    mut text: &[u8],
    most_bytes: usize,
    in_bulk: bool,
) -> Result<Option<Vec<Answers>>> {
    let used = AtomicUsize::new(0);
    let is_one_line = first_lines(text, 0).len() == text.len();
    let has_room = |bytes| is_one_line || used.fetch_add(bytes, Relaxed) + bytes <= most_bytes;
    if !in_bulk {
        return Ok(answer_job(snapshot, text, has_room).map(|answers| vec![answers]));
    }
    let job_bytes = text.len() / JOBS;
    let mut jobs = Vec::new();
    while !text.is_empty() {
        let job = first_lines(text, job_bytes);
        text = &text[job.len()..];
        jobs.push(job);
    }
    let answer = |job| answer_job(snapshot, job, has_room);
    snapshot
        .context()
        .run(|| Ok(jobs.into_par_iter().map(answer).collect()))
}

/// Answers lines on one thread. Gives up once `has_room` refuses more bytes of answers.
fn answer_job(
    snapshot: &Snapshot,
    text: &[u8],
    has_room: impl Fn(usize) -> bool,
) -> Option<Answers> {
    let mut answers = Answers::default();
    let mut splitter = WordSplitter::default();
    let mut cursor = EdgeCursor::default();
    let mut counted = 0;
    for line in text.split_inclusive(|&byte| byte == b'\n') {
        let before = answers.text.len();
        if let Err(failure) = answer_line(
            snapshot,
            line,
            &mut splitter,
            &mut cursor,
            &mut answers.text,
        ) {
            answers.text.truncate(before);
            answers.failure = Some(failure);
            break;
        }
        answers.lines += 1;
        if answers.text.len() - counted > UNCOUNTED_BYTES {
            if !has_room(answers.text.len() - counted) {
                return None;
            }
            counted = answers.text.len();
        }
    }
    Some(answers)
}

/// Appends the answer to a line, unless it is blank.
fn answer_line(
    snapshot: &Snapshot,
    line: &[u8],
    splitter: &mut WordSplitter,
    cursor: &mut EdgeCursor,
    out: &mut Vec<u8>,
) -> Result<()> {
    let line = str::from_utf8(line).map_err(|_| bad_question("the question is not UTF-8"))?;
    let found = splitter
        .split(line.trim_start_matches('\u{FEFF}'))
        .map_err(bad_question)?;
    // One more word than any question has, so that a line with too many is refused.
    let mut words = <[Cow<'_, str>; 4]>::default();
    let mut count = 0;
    for (slot, word) in words.iter_mut().zip(found) {
        *slot = word;
        count += 1;
    }
    if count == 0 {
        return Ok(());
    }
    let asked = question::parse(&words[..count])?;
    match snapshot.evaluate_known(&asked, cursor)? {
        Some(answer) => answer.write_text(out),
        None => out.extend_from_slice(b"unknown"),
    }
    out.push(b'\n');
    Ok(())
}

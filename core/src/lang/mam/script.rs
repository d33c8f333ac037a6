//! The shell scripts of `%{v|script}` and `%{v@script}`.

use super::expand::PLACEHOLDER;
use crate::db::key;
use crate::frontend::Context;
use crate::host::{Capture, Status};
use crate::limits;
use crate::report::Problem;
use crate::text::{shell, words};
use alloc::{format, vec::Vec};

#[derive(PartialEq, Eq)]
pub(super) struct Call {
    pub operator: u8,
    pub script: Vec<u8>,
    pub value: Vec<u8>,
}

impl Call {
    /// What the script prints, as one line.
    pub fn run(&self, cx: &mut Context<'_>) -> Result<Vec<u8>, Problem> {
        if cx.is_textual() {
            cx.analysis.iter_mut().for_each(|analysis| analysis.has_unknown_text = true);
            let call = [&[self.operator], &self.script[..], &[PLACEHOLDER], &self.value].concat();
            return Ok(format!("<script-{:016x}>", key(&call)).into());
        }
        let mut fields = Vec::new();
        let ended = if self.operator == b'|' {
            words(&self.value).for_each(|word| fields.extend(word.iter().chain(b"\n")));
            cx.run_script(&self.script, Some(&fields), Capture::Output)?
        } else {
            fields.extend_from_slice(b"set --");
            for word in words(&self.value) {
                fields.push(b' ');
                shell::push_quoted(&mut fields, word);
            }
            cx.run_script(&[&fields, &b"; "[..], &self.script].concat(), None, Capture::Output)?
        };
        limits::LINE.check(ended.output.len())?;
        if ended.status != Status::SUCCESS {
            return Err(Problem::ScriptFailed(self.script[..].into(), ended.status));
        }
        let printed = ended.output.strip_suffix(b"\n").unwrap_or(&ended.output);
        let bytes = printed.iter().filter(|&&byte| byte != PLACEHOLDER);
        Ok(bytes.map(|&byte| if byte == b'\n' { b' ' } else { byte }).collect())
    }
}

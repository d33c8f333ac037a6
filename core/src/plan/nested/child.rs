//! Runs this program in the place of a nested make, and reads the plan that it prints.

use crate::db::key;
use crate::host::system::Launch;
use crate::host::{Assignment, Capture, Host, HostError, Signal, Status};
use crate::nesting::PlanRequest;
use crate::plan::Plan;
use crate::simulation::{Call, is_known, is_one_of};
use crate::{Mode, Options, Task, limits};
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use bstr::ByteSlice;
use serde::{Deserialize, Serialize};

/// Sets the message apart from what a makefile may print while it is read.
const MARK: &[u8] = b"\0mamake plan\0";

#[derive(Serialize, Deserialize)]
struct Message {
    /// The directory that the plan's paths start from.
    top: Vec<u8>,
    is_dry_run: bool,
    plan: Plan,
}

pub(crate) fn message_for_outer_run(plan: Plan, options: &Options) -> Vec<u8> {
    let message =
        Message { top: options.directory.clone(), is_dry_run: options.mode != Mode::Run, plan };
    postcard::to_extend(&message, MARK.to_vec()).unwrap_or_default()
}

pub(super) enum Answer {
    /// With paths from the outer run's directory.
    Plan(Plan),
    /// The command only prints or asks something, as with `-V` or `-n`.
    NoBuild,
    TooDeep,
    Interrupted(Signal),
    Failed(String),
}

pub(super) fn ask(
    host: &mut dyn Host,
    options: &Options,
    task: &Task,
    call: &Call,
    environment: &[Assignment],
) -> Answer {
    let (mut chain, own) =
        (options.nesting.chain.clone(), key(&[&call.directory[..], &call.words.join(&0)].join(&0)));
    // A makefile may call itself once, and then tell the levels apart.
    if chain.iter().filter(|&&outer| outer == own).count() > 1 {
        return Answer::Failed("it runs itself until something changes".into());
    }
    chain.push(own);
    if limits::NESTED_MAKES.check(chain.len()).is_err() {
        return Answer::TooDeep;
    }
    let (Some(system), Some(program)) = (host.system(), options.nesting.executable.clone()) else {
        return Answer::Failed("this host cannot run it".into());
    };
    let mut arguments = call.words.clone();
    arguments.insert(1, PlanRequest { task: task.clone(), chain }.to_option());
    let environment = environment.iter().filter(|(_, value)| is_known(value)).cloned().collect();
    system.set_directory_and_environment(call.directory.clone(), environment);
    let input = Some(Vec::new());
    let launch = Launch { program, arguments, script: None, input, capture: Capture::Output };
    let output = match system.run_program(launch) {
        Ok(ended) if ended.status == Status::SUCCESS => ended.output,
        Ok(ended) => return Answer::Failed(ended.status.to_string()),
        Err(HostError::Interrupted(signal)) => return Answer::Interrupted(signal),
        Err(error) => return Answer::Failed(error.to_string()),
    };
    let Some((_, bytes)) = output.split_once_str(MARK) else { return Answer::NoBuild };
    let has_own_option = call.words.iter().any(|word| is_one_of("-n -N -q", word));
    match postcard::take_from_bytes::<Message>(bytes) {
        // A dry run of the outer make, as for `--clean -n`, passes its option on.
        Ok((message, _)) if message.is_dry_run && (options.mode == Mode::Run || has_own_option) => {
            Answer::NoBuild
        }
        Ok((Message { top, mut plan, .. }, _)) => {
            plan.rebase(&top, &options.directory);
            Answer::Plan(plan)
        }
        Err(_) => Answer::Failed("its plan is cut short".into()),
    }
}

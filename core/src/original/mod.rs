//! The MAM of Glenn Fowler's paper, static or dynamic. `docs/original.md` describes it.

mod parse;
mod variables;

use crate::engine::{
    Baseline, Build, Fault, Identity, Language, RecipeId, Resume, Script, StepId, Traits,
};
use crate::mam::Input;
use crate::report::{Problem, Title};
use crate::state::State;
use crate::text::shell::{DOT_FIRST_IN_PATH, TRACE};
use crate::text::{spelling, words};
use alloc::{vec, vec::Vec};
use core::num::NonZeroU32;
use parse::{Mamfile, Rule, split_prefix};

/// Whether the first instruction is `info mam DATE`. Later generators put a word where the date is.
pub(crate) fn is_announced_in(text: &[u8]) -> bool {
    let lines = text
        .split(|&byte| byte == b'\n')
        .map(|line| words(split_prefix(line).1).take(3).collect::<Vec<_>>());
    let is_date = |word: &[u8]| {
        let mut numbers = word.split(|byte| b"/-".contains(byte));
        numbers.clone().count() == 3
            && numbers.all(|it| !it.is_empty() && it.iter().all(u8::is_ascii_digit))
    };
    let first = lines.into_iter().find(|words| !matches!(words[..], [] | [b"note", ..]));
    matches!(first.as_deref(), Some([b"info", b"mam", date]) if is_date(date))
}

pub(crate) struct Reader {
    file: Mamfile,
    scratch: Vec<u8>,
}

/// What a rule has become.
#[derive(Clone, Copy)]
struct Steps {
    own: StepId,
    /// A group of its implicit prerequisites, which outdate its parents and not its action.
    implicit: Option<StepId>,
}

impl Reader {
    pub fn open(build: &mut Build<'_>, mut input: Input) -> Result<Self, Fault> {
        let file = Mamfile::read(build, &mut input).inspect_err(|_| input.close(build.host))?;
        build.state = State::open(build)?;
        Ok(Self { file, scratch: Vec::new() })
    }

    /// For each rule, whether a named target needs it or, with none named, whether it is no metarule's.
    fn wanted(&self, build: &Build<'_>) -> Result<Vec<bool>, Problem> {
        let Mamfile { rules, order, by_name, .. } = &self.file;
        let mut is_wanted = vec![build.options.targets.is_empty(); rules.len()];
        for &index in order.iter().filter(|_| build.options.targets.is_empty()) {
            rules[index].prerequisites.iter().for_each(|&(needed, _)| is_wanted[needed] = false);
        }
        for name in &build.options.targets {
            let help = || spelling::suggest(name, rules.iter().map(|rule| &rule.name[..]));
            let index = by_name
                .get(name)
                .ok_or_else(|| Problem::UnknownTarget(name[..].into()).advise(help()))?;
            is_wanted[*index] = true;
        }
        for &index in order.iter().rev() {
            is_wanted[index] &= !rules[index].attributes.has("metarule");
            if is_wanted[index] {
                rules[index].prerequisites.iter().for_each(|&(needed, _)| is_wanted[needed] = true);
            }
        }
        Ok(is_wanted)
    }

    fn declare(
        &self,
        build: &mut Build<'_>,
        index: usize,
        steps: &[Option<Steps>],
    ) -> Result<Steps, Problem> {
        let rule = &self.file.rules[index];
        let (has_action, has) = (!rule.action.is_empty(), |word| rule.attributes.has(word));
        let edges = |are_implicit: bool| {
            let chosen = rule
                .prerequisites
                .iter()
                .filter(move |edge| (edge.1 && has_action) == are_implicit);
            chosen
                .filter_map(|&(other, _)| steps[other])
                .flat_map(|it| [it.own].into_iter().chain(it.implicit))
        };
        let binding =
            rule.binding.as_ref().filter(|path| !has_action && build.host.stat(path).is_some());
        let name = binding.unwrap_or(&rule.name);
        let own = match build.graph.find(name) {
            Some(earlier) => build.graph.add_instead_of(earlier, rule.place)?,
            None => build.graph.add(name, rule.place)?,
        };
        build.graph.close(own, edges(false))?;
        // Older makes give no attributes, so only a leaf is sure to be a file.
        let is_plain_leaf = !has_action && rule.prerequisites.iter().all(|edge| edge.1);
        for (applies, traits) in [
            (has("virtual") || has("state"), Traits::VIRTUAL),
            (
                !is_plain_leaf || has("dontcare") || has("generated") || has("joint"),
                Traits::OPTIONAL,
            ),
            (has("ignore") || (has("joint") && !has_action), Traits::UNTIMED),
            (has_action, Traits::ACTION),
        ] {
            if applies {
                build.graph[own].traits.add(traits);
            }
        }
        build.graph[own].recipe =
            has_action.then(|| RecipeId(NonZeroU32::MIN.saturating_add(index as u32)));
        build.schedule(own);
        build.hold_back_for(own);
        if edges(true).next().is_none() {
            return Ok(Steps { own, implicit: None });
        }
        let group = build.graph.add_hidden(&[name, &b":implicit"[..]].concat(), rule.place)?;
        build.graph.close(group, edges(true))?;
        build.graph[group].traits.add(Traits::VIRTUAL);
        build.schedule(group);
        Ok(Steps { own, implicit: Some(group) })
    }

    fn rule(&self, RecipeId(id): RecipeId) -> &Rule {
        &self.file.rules[id.get() as usize - 1]
    }
}

impl Language for Reader {
    fn read(&mut self, build: &mut Build<'_>) -> Result<Resume, Fault> {
        let (is_wanted, mut steps) = (self.wanted(build)?, vec![None; self.file.rules.len()]);
        for &index in self.file.order.iter().filter(|&&index| is_wanted[index]) {
            let at_rule = |problem| Fault { place: self.file.rules[index].place, problem };
            steps[index] = Some(self.declare(build, index, &steps).map_err(at_rule)?);
        }
        Ok(Resume::Never)
    }

    fn identity(&mut self, recipe: RecipeId, _: &mut Build<'_>) -> Identity<'_> {
        let rule = self.rule(recipe);
        self.scratch = [&self.file.variables.assignments(&rule.uses)[..], &rule.action].concat();
        Identity { text: &self.scratch, asks_for_changes: false }
    }

    fn script(
        &mut self,
        _: StepId,
        recipe: RecipeId,
        _: &Baseline,
        build: &mut Build<'_>,
    ) -> Result<Script, Fault> {
        let rule = self.rule(recipe);
        let is_traced = !(build.options.quiet && rule.attributes.has("virtual"));
        let assignments = self.file.variables.assignments(&rule.uses);
        let mut text =
            [DOT_FIRST_IN_PATH, &assignments, b"set -e\n", if is_traced { TRACE } else { b"" }]
                .concat();
        let body = text.len();
        text.extend_from_slice(&rule.action[..rule.action.len() - 1]);
        let (file, lines) =
            (build.sources.path(rule.place.context).into(), (rule.place.line, rule.last_line));
        let title = Title::Rule { file, lines, name: rule.name.clone() };
        Ok(Script {
            signature: None,
            title,
            text,
            body,
            descends: false,
            is_traced,
            overlaps: false,
            is_stepwise: false,
        })
    }

    fn discard(&mut self, _: RecipeId) {}
}

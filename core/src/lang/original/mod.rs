//! The MAM of Glenn Fowler's paper, static or dynamic. `docs/original.md` describes it.

mod parse;
mod template;
mod variables;

use crate::dirty::{SeenPrerequisites, Signature};
use crate::frontend::template::{References, keeps_references};
use crate::frontend::{Context, Frontend, Output, Resume, Script};
use crate::graph::{Flags, RecipeId, StepId};
use crate::lang::mam::Input;
use crate::plan;
use crate::report::{Fault, Problem, Title};
use crate::text::shell::{DOT_FIRST_IN_PATH, XTRACE};
use crate::text::{spelling, words};
use alloc::{vec, vec::Vec};
use parse::{Mamfile, Rule, split_prefix};

/// Whether the first instruction is `info mam DATE`, or that of one of nmake's traces. Its
/// `info mam static` is in ksh's dialect.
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
    matches!(first.as_deref(), Some([b"info", b"mam", kind]) if is_date(kind) || matches!(*kind, b"dynamic" | b"regress"))
}

pub(crate) struct Reader {
    file: Mamfile,
}

/// The steps of one rule.
#[derive(Clone, Copy)]
struct Steps {
    own: StepId,
    /// A group of the rule's implicit prerequisites, which outdate its parents and not its action.
    implicit: Option<StepId>,
}

impl Reader {
    pub fn open(cx: &mut Context<'_>, mut input: Input) -> Result<Self, Fault> {
        let file = Mamfile::read(cx, &mut input).inspect_err(|_| input.close(cx.host))?;
        cx.open_state()?;
        Ok(Self { file })
    }

    /// For each rule, whether a named target needs it or, with none named, whether it is no metarule's.
    fn wanted(&self, cx: &Context<'_>) -> Result<Vec<bool>, Problem> {
        let Mamfile { rules, order, by_name, .. } = &self.file;
        let mut is_wanted = vec![cx.options.targets.is_empty(); rules.len()];
        for &index in order.iter().filter(|_| cx.options.targets.is_empty()) {
            rules[index].prerequisites.iter().for_each(|&(needed, _)| is_wanted[needed] = false);
        }
        for name in &cx.options.targets {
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
        cx: &mut Context<'_>,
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
            rule.binding.as_ref().filter(|path| !has_action && cx.host.stat(path).is_some());
        let name = binding.unwrap_or(&rule.name);
        let own = match cx.graph.find(name) {
            Some(earlier) => cx.graph.add_instead_of(earlier, rule.place)?,
            None => cx.graph.add(name, rule.place)?,
        };
        cx.graph.close(own, edges(false))?;
        // Older makes give no attributes, so only a leaf is sure to be a file.
        let is_plain_leaf = !has_action && rule.prerequisites.iter().all(|edge| edge.1);
        for (applies, flags) in [
            (has("virtual") || has("state"), Flags::VIRTUAL),
            (
                !is_plain_leaf || has("dontcare") || has("generated") || has("joint"),
                Flags::OPTIONAL,
            ),
            (has("ignore") || (has("joint") && !has_action), Flags::IGNORE_CHANGES),
            (has_action, Flags::ACTION),
        ] {
            if applies {
                cx.graph[own].flags.insert(flags);
            }
        }
        cx.graph[own].recipe = has_action.then(|| RecipeId::new(index));
        cx.schedule(own);
        cx.add_barrier(own);
        if edges(true).next().is_none() {
            return Ok(Steps { own, implicit: None });
        }
        let group = cx.graph.add_hidden(&[name, plan::Rule::IMPLICIT].concat(), rule.place)?;
        cx.graph.close(group, edges(true))?;
        cx.graph[group].flags.insert(Flags::VIRTUAL);
        cx.schedule(group);
        Ok(Steps { own, implicit: Some(group) })
    }

    fn rule(&self, id: RecipeId) -> &Rule {
        &self.file.rules[id.index()]
    }
}

impl Frontend for Reader {
    fn poll(&mut self, cx: &mut Context<'_>) -> Result<Resume, Fault> {
        let (is_wanted, mut steps) = (self.wanted(cx)?, vec![None; self.file.rules.len()]);
        for &index in self.file.order.iter().filter(|&&index| is_wanted[index]) {
            let at_rule = |problem| Fault { place: self.file.rules[index].place, problem };
            steps[index] = Some(self.declare(cx, index, &steps).map_err(at_rule)?);
        }
        Ok(Resume::Never)
    }

    fn signature(&mut self, cx: &mut Context<'_>, step: StepId) -> Signature<'_> {
        let rule = self.rule(cx.graph[step].action());
        let text = [&self.file.variables.assignments(&rule.uses)[..], &rule.action].concat();
        Signature { text: text.into(), uses_changed_prerequisites: false }
    }

    fn script(
        &mut self,
        cx: &mut Context<'_>,
        step: StepId,
        _: &SeenPrerequisites,
    ) -> Result<Option<Script>, Fault> {
        let rule = self.rule(cx.graph[step].action());
        let is_traced = !(cx.options.quiet && rule.attributes.has("virtual"));
        let variables = &self.file.variables;
        let (mut assignments, mut action) =
            (variables.assignments(&rule.uses), rule.action.clone());
        if keeps_references(cx.options) {
            let template = variables.substitute(&action, &rule.uses);
            if let Some(template) = &template {
                (assignments, action) = (Vec::new(), template.text.clone());
            }
            let (commands, roots) = (template.into_iter().collect(), variables.roots());
            cx.keep_references(step, References { commands, roots, ..References::default() });
        }
        let mut text =
            [DOT_FIRST_IN_PATH, &assignments, b"set -e\n", if is_traced { XTRACE } else { b"" }]
                .concat();
        let body = text.len();
        text.extend_from_slice(&action[..action.len() - 1]);
        let (file, lines) =
            (cx.sources.path(rule.place.context).into(), (rule.place.line, rule.last_line));
        let title = Title::Rule { file, lines, name: rule.name.clone() };
        Ok(Some(Script {
            key_text: None,
            title,
            text,
            body,
            runs_in_dry_run: false,
            has_xtrace: is_traced,
            output: Output::Terminal,
        }))
    }
}

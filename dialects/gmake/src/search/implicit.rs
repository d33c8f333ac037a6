//! The search for a pattern rule, or a chain of them, that can make a file.

use super::directories::{existing, exists, has_wildcard};
use super::vpath;
use crate::limits;
use crate::options::DebugFlags;
use crate::report::{Outcome, check_limit, debug};
use crate::rules::prerequisites::{self, expand_for, with_stem_references};
use crate::rules::{EdgeFlags, File, FileId, Flags, PatternRule, Prerequisite, Rules, enter};
use crate::state::Context;
use crate::text::{Pattern, skip_reference, split_directory, split_member};
use alloc::{boxed::Box, rc::Rc, vec, vec::Vec};
use hashbrown::HashSet;
use mamake_dialect::text::{Bytes, is_space};

/// One target pattern of a rule, by their indices.
#[derive(Clone, Copy)]
struct Target {
    rule: usize,
    index: usize,
    has_slash: bool,
}

/// A target pattern that matches a name.
#[derive(Clone, Copy)]
struct Candidate<'n> {
    target: Target,
    /// The directory that was taken off the name, since the pattern has none.
    directory: &'n [u8],
    stem: &'n [u8],
}

impl Candidate<'_> {
    fn fill(&self, pattern: &Pattern, out: &mut Bytes) {
        out.clear();
        if pattern.has_percent() {
            out.extend_from_slice(self.directory);
        }
        pattern.push_filled(self.stem, out);
    }
}

/// A rule that applies.
struct Match {
    rule: Rc<PatternRule>,
    index: usize,
    /// With its directory.
    stem: Bytes,
    /// The name for each of the rule's targets.
    targets: Vec<Bytes>,
    needs: Vec<Need>,
}

/// A prerequisite of a rule that applies.
struct Need {
    name: Bytes,
    flags: EdgeFlags,
    /// Whether the rule names it without a `%`.
    is_literal: bool,
    /// How it is made, if it is an intermediate file.
    chain: Option<Box<Match>>,
}

/// The pattern rules by the ends of their targets, and the state of one search.
pub struct RuleSearch {
    /// By the last byte of the pattern.
    by_ending: Vec<Vec<Target>>,
    /// The patterns that end with their `%`, and the terminal ones among those or with a prefix.
    open_ended: Vec<Target>,
    open_ended_in_chain: Vec<Target>,
    /// The rules of the chain that is being tried, none of which may be used twice.
    in_use: Vec<usize>,
    impossible: HashSet<Bytes>,
    /// Whether a prerequisite will do that some unrelated rule mentions, and whether that would have mattered.
    accepts_mentioned: bool,
    has_met_mentioned: bool,
    tries: usize,
    /// Buffers for names, so that a failed try allocates nothing.
    spare_names: Vec<Bytes>,
}

impl RuleSearch {
    pub fn new(rules: &Rules) -> Self {
        let (mut by_ending, mut open_ended, mut open_ended_in_chain) =
            (vec![Vec::new(); 256], Vec::new(), Vec::new());
        for (position, rule) in rules.patterns.iter().enumerate() {
            for (index, pattern) in rule.targets.iter().enumerate() {
                let target =
                    Target { rule: position, index, has_slash: pattern.text.contains(&b'/') };
                match pattern.text.last() {
                    Some(&last) if last != b'%' => by_ending[usize::from(last)].push(target),
                    _ => {
                        open_ended.push(target);
                        open_ended_in_chain.extend(
                            (rule.is_terminal || !pattern.matches_anything()).then_some(target),
                        );
                    }
                }
            }
        }
        Self {
            by_ending,
            open_ended,
            open_ended_in_chain,
            in_use: Vec::new(),
            impossible: HashSet::new(),
            accepts_mentioned: false,
            has_met_mentioned: false,
            tries: 0,
            spare_names: Vec::new(),
        }
    }

    /// Gives a file the recipe and the prerequisites of the rule that can make it, if there is one.
    pub fn apply(&mut self, cx: &mut Context<'_>, id: FileId) -> Outcome {
        cx.rules[id].flags |= Flags::SEARCHED_FOR_RULE;
        let name = cx.rules[id].name.clone();
        debug(cx, DebugFlags::IMPLICIT, |_| cat!["Looking for an implicit rule for '", name, "'."]);
        let member = split_member(&name).map(|(archive, _)| &name[archive.len()..]);
        for name in [&name[..]].into_iter().chain(member) {
            (self.has_met_mentioned, self.tries) = (false, 0);
            for accepts_mentioned in [false, true] {
                if accepts_mentioned && !self.has_met_mentioned {
                    break;
                }
                self.accepts_mentioned = accepts_mentioned;
                self.impossible.clear();
                if let Some(found) = self.search(cx, name, Some(id))? {
                    debug(cx, DebugFlags::IMPLICIT, |_| {
                        cat!["Found an implicit rule for '", name, "'."]
                    });
                    return install(cx, id, found);
                }
            }
        }
        Ok(())
    }

    /// The rules whose targets match, those with the shortest stem first.
    fn candidates<'n>(&self, rules: &Rules, name: &'n [u8]) -> Vec<Candidate<'n>> {
        // A slash at the end is part of the name, and so is one inside a member of an archive.
        let directory = match name {
            [.., b')'] | [] => b"",
            [rest @ .., _] => split_directory(rest).0,
        };
        let base = &name[directory.len()..];
        let (mut candidates, mut is_specific) = (Vec::new(), false);
        let open_ended =
            if self.in_use.is_empty() { &self.open_ended } else { &self.open_ended_in_chain };
        for &target in name
            .last()
            .map_or(&[][..], |&last| &self.by_ending[usize::from(last)])
            .iter()
            .chain(open_ended)
        {
            let rule = &rules.patterns[target.rule];
            let (directory, text) =
                if target.has_slash { (&b""[..], name) } else { (directory, base) };
            let Some(stem) = rule.targets[target.index].stem(text) else { continue };
            if directory.len() + stem.len() > 0 && !self.in_use.contains(&target.rule) {
                is_specific |= !rule.targets[target.index].matches_anything();
                candidates.extend(rule.recipe.is_some().then_some(Candidate {
                    target,
                    directory,
                    stem,
                }));
            }
        }
        if is_specific {
            let is_kept = |rule: &PatternRule| {
                rule.is_terminal || !rule.targets.iter().any(Pattern::matches_anything)
            };
            candidates.retain(|it| is_kept(&rules.patterns[it.target.rule]));
        }
        candidates.sort_unstable_by_key(|it| {
            (it.directory.len() + it.stem.len(), it.target.rule, it.target.index)
        });
        candidates
    }

    /// `file` is `None` for an intermediate file.
    fn search(
        &mut self,
        cx: &mut Context<'_>,
        name: &[u8],
        file: Option<FileId>,
    ) -> Outcome<Option<Match>> {
        check_limit(cx, limits::CHAIN, self.in_use.len())?;
        check_limit(cx, limits::NAME, name.len())?;
        let candidates = self.candidates(&cx.rules, name);
        for may_chain in [false, true] {
            for candidate in &candidates {
                if may_chain && cx.rules.patterns[candidate.target.rule].is_terminal {
                    continue;
                }
                let rule = cx.rules.patterns[candidate.target.rule].clone();
                self.in_use.push(candidate.target.rule);
                let needs = self.try_rule(cx, (&rule, candidate), (name, file), may_chain);
                self.in_use.pop();
                let Some(needs) = needs? else { continue };
                let name_for = |pattern| {
                    let mut name = Bytes::new();
                    candidate.fill(pattern, &mut name);
                    name
                };
                let targets = rule.targets.iter().map(name_for).collect();
                let stem = cat![candidate.directory, candidate.stem];
                return Ok(Some(Match {
                    index: candidate.target.index,
                    stem,
                    targets,
                    needs,
                    rule,
                }));
            }
        }
        Ok(None)
    }

    /// The prerequisites of a rule, if each exists or can be made.
    fn try_rule(
        &mut self,
        cx: &mut Context<'_>,
        (rule, candidate): (&PatternRule, &Candidate<'_>),
        (target, file): (&[u8], Option<FileId>),
        may_chain: bool,
    ) -> Outcome<Option<Vec<Need>>> {
        if let Some(text) = &rule.deferred {
            let target = file.or_else(|| cx.rules.find(target)).unwrap_or_else(|| {
                cx.rules.add_hidden(File { name: target.into(), ..File::default() })
            });
            // A word is expanded only if those before it have been found.
            let (mut needs, mut carried) = (Vec::new(), EdgeFlags::empty());
            for word in split_words(text) {
                for mut need in expand_again(cx, word, candidate, target, &mut carried)? {
                    let Some(chain) = self.find_source(cx, &need.name, file, may_chain)? else {
                        return Ok(None);
                    };
                    need.chain = chain;
                    needs.push(need);
                }
            }
            return Ok(Some(needs));
        }
        let (mut needs, mut name) = (Vec::new(), self.spare_names.pop().unwrap_or_default());
        for (pattern, flags) in &rule.prerequisites {
            candidate.fill(pattern, &mut name);
            let need = |name, chain| Need {
                name,
                flags: *flags,
                is_literal: !pattern.has_percent(),
                chain,
            };
            if has_wildcard(&pattern.text)
                && let found @ [_, ..] = &existing(cx, &name)[..]
            {
                needs.extend(found.iter().map(|name| need(name.clone(), None)));
                continue;
            }
            let Some(chain) = self.find_source(cx, &name, file, may_chain)? else {
                self.spare_names.push(name);
                return Ok(None);
            };
            needs.push(need(name.clone(), chain));
        }
        self.spare_names.push(name);
        Ok(Some(needs))
    }

    /// `None` if there is no way to the file `name`, and else the chain that it needs, if any.
    fn find_source(
        &mut self,
        cx: &mut Context<'_>,
        name: &[u8],
        target: Option<FileId>,
        may_chain: bool,
    ) -> Outcome<Option<Option<Box<Match>>>> {
        self.tries += 1;
        check_limit(cx, limits::CANDIDATES, self.tries)?;
        if let Some(id) = cx.rules.find(name) {
            let is_own =
                |edge: &Prerequisite| edge.file == id && !edge.flags.contains(EdgeFlags::DEFERRED);
            let ought_to_exist = cx.rules[id].has(Flags::TARGET)
                || target.is_some_and(|target| cx.rules[target].prerequisites.iter().any(is_own));
            if ought_to_exist || self.accepts_mentioned {
                return Ok(Some(None));
            }
            self.has_met_mentioned = true;
        }
        if exists(cx, name) || vpath::search(cx, name).is_some() {
            return Ok(Some(None));
        }
        if !may_chain || self.impossible.contains(name) {
            return Ok(None);
        }
        let (tries, found) = (self.tries, self.search(cx, name, None)?);
        // To remember a quick failure costs more than to repeat it.
        if found.is_none() && self.tries > tries + 16 {
            self.impossible.insert(name.into());
        }
        Ok(found.map(|found| Some(Box::new(found))))
    }
}

/// Splits at space outside references.
fn split_words(text: &[u8]) -> Vec<&[u8]> {
    let (mut words, mut start, mut at) = (Vec::new(), 0, 0);
    while at < text.len() {
        if is_space(text[at]) {
            words.push(&text[core::mem::replace(&mut start, at + 1)..at]);
        }
        at = if text[at] == b'$' { skip_reference(text, at) } else { at + 1 };
    }
    words.push(&text[start..]);
    words
}

/// The second expansion of one word of a pattern rule. `carried` is what `|` and `.WAIT` mean for later words.
fn expand_again(
    cx: &mut Context<'_>,
    word: &[u8],
    candidate: &Candidate<'_>,
    target: FileId,
    carried: &mut EdgeFlags,
) -> Outcome<Vec<Need>> {
    let stem = cat![candidate.directory, candidate.stem].into();
    let reference = if candidate.directory.is_empty() { "$*" } else { "$(*F)" };
    let (mut needs, is_literal) = (Vec::new(), !word.contains(&b'%'));
    let expanded = expand_for(cx, target, Some(stem), &with_stem_references(word, reference))?;
    prerequisites::for_each(cx, &expanded, |_, name, flags| {
        let name = if is_literal { name.into() } else { cat![candidate.directory, name] };
        needs.push(Need { name, flags: flags | *carried, is_literal, chain: None });
        carried.remove(EdgeFlags::WAITS);
        Ok(())
    })?;
    if expanded.ends_with(b".WAIT") {
        *carried |= EdgeFlags::WAITS;
    }
    if expanded.contains(&b'|') {
        *carried |= EdgeFlags::ORDER_ONLY;
    }
    Ok(needs)
}

/// What `.PRECIOUS` and `.NOTINTERMEDIATE` say of a target pattern.
fn flags_of_pattern(rules: &Rules, pattern: &Pattern) -> Flags {
    rules
        .find(&pattern.text)
        .map_or(Flags::empty(), |id| rules[id].flags & (Flags::PRECIOUS | Flags::NOT_INTERMEDIATE))
}

fn install(
    cx: &mut Context<'_>,
    id: FileId,
    Match { rule, index, stem, targets, needs }: Match,
) -> Outcome {
    let mut edges = Vec::new();
    for Need { name, flags, is_literal, chain } in needs {
        let need = enter(cx, &name)?;
        if is_literal {
            cx.rules[need].flags |= Flags::MENTIONED;
        }
        match chain {
            Some(chain) if cx.rules[need].recipe.is_none() => install(cx, need, *chain)?,
            None if rule.is_terminal => cx.rules[need].flags |= Flags::SEARCHED_FOR_RULE,
            _ => {}
        }
        let (is_allowed, file) = (!cx.rules.modes.has_no_intermediates, &mut cx.rules[need]);
        if is_allowed
            && file.has(Flags::TARGET)
            && !file.has(Flags::MENTIONED | Flags::NOT_INTERMEDIATE)
        {
            file.flags |= Flags::INTERMEDIATE;
        }
        edges.push(Prerequisite { file: need, flags, text: None });
    }
    let mut peers = Vec::new();
    for (position, (name, pattern)) in targets.iter().zip(&rule.targets).enumerate() {
        let peer = if position == index { id } else { enter(cx, name)? };
        let flags = flags_of_pattern(&cx.rules, pattern);
        cx.rules[peer].flags |= flags | Flags::TARGET;
        peers.push(peer);
    }
    let file = &mut cx.rules[id];
    file.prerequisites.splice(..0, edges);
    file.flags |= Flags::SEARCHED_FOR_RULE;
    (file.recipe, file.stem) = (rule.recipe.clone(), Some(stem.into()));
    file.peers = (peers.len() > 1).then(|| peers.into());
    Ok(())
}

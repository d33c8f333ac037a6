//! Times mamake beside its peers. `docs/performance.md` has the method and the figures.

mod graph;
mod makes;

use anyhow::{Result, bail, ensure};
use graph::{Action, Graph, Shape};
use makes::{C_MAMAKE, Make, Sample};
use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};
use tempfile::TempDir;

const PARTS: [&str; 8] = ["hello", "full", "small", "large", "scaling", "bmake", "gmake", "nmake"];
const SMALL: usize = 10_000;
const LARGE: usize = 100_000;

fn main() -> Result<()> {
    let named: Vec<String> = std::env::args().skip(1).collect();
    if let Some(unknown) = named.iter().find(|name| !PARTS.contains(&name.as_str())) {
        bail!("{unknown}: no such part; there are {}", PARTS.join(", "));
    }
    let makes = makes::find()?;
    for part in
        PARTS.into_iter().filter(|part| named.is_empty() || named.iter().any(|name| name == part))
    {
        match part {
            "hello" => hello(&makes)?,
            "full" => [Action::Touch, Action::Redirect]
                .into_iter()
                .try_for_each(|action| full(&makes, action))?,
            "small" => incremental(&makes, SMALL, 21)?,
            "large" => incremental(&makes, LARGE, 7)?,
            "scaling" => scaling(&makes[0])?,
            "bmake" => bmake(&makes::find_dialect(&makes[0], &["--dialect", "bmake"]))?,
            "gmake" => gmake(&makes::find_dialect(&makes[0], &["--dialect", "gmake"]))?,
            _ => nmake(&makes::find_dialect(&makes[0], &["--dialect", "nmake"]))?,
        }
    }
    Ok(())
}

/// A tree of its own for one make.
struct Tree<'a> {
    make: &'a Make,
    folder: TempDir,
}

impl<'a> Tree<'a> {
    fn new(make: &'a Make, graph: Graph) -> Result<Self> {
        let folder = TempDir::with_prefix("mamake-bench.")?;
        graph.write(folder.path())?;
        Ok(Self { make, folder })
    }

    /// An up-to-date tree. Only the makes that need it pay for a real build.
    fn built(make: &'a Make, graph: Graph, is_prefilled: bool) -> Result<Self> {
        let tree = Self::new(make, graph)?;
        if is_prefilled {
            graph.targets().try_for_each(|target| fs::write(tree.path(&target), ""))?;
        }
        tree.run(&["-j2"])?;
        Ok(tree)
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn run(&self, arguments: &[&str]) -> Result<Sample> {
        // Under -j the C mamake can hang.
        self.make.run(self.folder.path(), if self.make.name == C_MAMAKE { &[] } else { arguments })
    }

    /// Times a run, and checks that it remade the program, or that it did not.
    fn run_and_check(&self, arguments: &[&str], remakes: bool) -> Result<Sample> {
        let made =
            || -> Option<SystemTime> { self.path("program").metadata().ok()?.modified().ok() };
        let (before, sample) = (made(), self.run(arguments)?);
        ensure!((made() != before) == remakes, "{} did the wrong work", self.make.name);
        Ok(sample)
    }
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// Measures each tree in turn, round after round, so that a busy moment hits all alike.
fn medians(
    trees: &[Tree<'_>],
    rounds: usize,
    mut before_round: impl FnMut(),
    mut measure: impl FnMut(&Tree<'_>, usize) -> Result<Sample>,
) -> Result<Vec<Sample>> {
    let mut samples = vec![Vec::new(); trees.len()];
    for round in 0..rounds {
        before_round();
        for turn in 0..trees.len() {
            let index = (turn + round) % trees.len();
            samples[index].push(measure(&trees[index], round)?);
        }
    }
    let middle = |samples: Vec<Sample>| Sample {
        milliseconds: median(samples.iter().map(|sample| sample.milliseconds).collect()),
        megabytes: median(samples.iter().map(|sample| sample.megabytes).collect()),
    };
    Ok(samples.into_iter().map(middle).collect())
}

fn print_table(title: &str, trees: &[Tree<'_>], samples: &[Sample]) {
    let peers = trees.iter().zip(samples).filter(|(tree, _)| tree.make.is_peer);
    let best = peers.map(|(_, sample)| sample.milliseconds).reduce(f64::min).unwrap_or(f64::NAN);
    println!("\n{title:<44}{:>11}{:>10}{:>17}", "median", "memory", "of fastest peer");
    for (tree, Sample { milliseconds, megabytes }) in trees.iter().zip(samples) {
        println!(
            "  {:<42}{milliseconds:>8.1} ms{megabytes:>7.1} MB{:>17.2}",
            tree.make.name,
            milliseconds / best
        );
    }
}

fn hello(makes: &[Make]) -> Result<()> {
    let example = Path::new(env!("CARGO_MANIFEST_DIR")).join("../examples/hello");
    let mut trees = Vec::new();
    for make in makes.iter().filter(|make| !make.is_peer || make.name == C_MAMAKE) {
        let tree = Tree { make, folder: TempDir::with_prefix("mamake-bench.")? };
        for name in ["Mamfile", "main.c", "greet.c", "greet.h", "shout.c"] {
            fs::copy(example.join(name), tree.path(name))?;
        }
        tree.run(&[])?;
        trees.push(tree);
    }
    let samples = medians(&trees, 201, || (), |tree, _| tree.run(&[]))?;
    print_table("examples/hello, up to date", &trees, &samples);
    Ok(())
}

fn full(makes: &[Make], action: Action) -> Result<()> {
    let graph = Graph { shape: Shape::Wide, size: SMALL, action };
    let makes = makes.iter().filter(|make| make.name != C_MAMAKE);
    let trees = makes.map(|make| Tree::new(make, graph)).collect::<Result<Vec<_>>>()?;
    let samples = medians(
        &trees,
        3,
        || (),
        |tree, _| {
            let _ = fs::remove_dir_all(tree.path(".mamake"));
            for name in
                graph.targets().chain([".ninja_log", ".ninja_deps", ".n2_db"].map(String::from))
            {
                let _ = fs::remove_file(tree.path(&name));
            }
            tree.run_and_check(&["-j2"], true)
        },
    )?;
    print_table(&format!("{SMALL} objects, full build, -j2, {action:?}"), &trees, &samples);
    Ok(())
}

fn incremental(makes: &[Make], size: usize, rounds: usize) -> Result<()> {
    let graph = Graph { shape: Shape::Wide, size, action: Action::Touch };
    let trees = makes.iter().map(|make| {
        Tree::built(make, graph, make.is_stateless || (!make.is_peer && size == LARGE))
    });
    let trees = trees.collect::<Result<Vec<_>>>()?;
    let samples = medians(&trees, rounds, || (), |tree, _| tree.run_and_check(&["-j2"], false))?;
    print_table(&format!("{size} objects, nothing to do"), &trees, &samples);

    std::env::set_current_dir(trees[0].folder.path())?;
    let stat_all = |_| {
        let mut total = Duration::ZERO;
        let mut paths = graph.sources().chain(graph.targets()).peekable();
        // In parts, since a child's peak memory counts from ours.
        while paths.peek().is_some() {
            let (part, start) = (paths.by_ref().take(1000).collect::<Vec<_>>(), Instant::now());
            assert!(part.iter().all(|path| Path::new(path).exists()));
            total += start.elapsed();
        }
        total.as_secs_f64() * 1e3
    };
    println!(
        "  {:<42}{:>8.1} ms",
        "one stat of each file, on one thread",
        median((0..rounds).map(stat_all).collect())
    );
    std::env::set_current_dir("/")?;

    // The C mamake sees no edit within the second of its last build.
    let next_second = || std::thread::sleep(Duration::from_millis(1010));
    let samples = medians(&trees, rounds.min(9), next_second, |tree, round| {
        let edited = (2 * round + 1) * size / (2 * rounds.min(9));
        fs::write(tree.path(&graph::source(edited)), format!("int x{round};\n"))?;
        tree.run_and_check(&["-j2"], true)
    })?;
    print_table(&format!("{size} objects, one source edited"), &trees, &samples);
    Ok(())
}

/// On the graph and, if `BMAKE_PROJECT` names a tree that is built, on that.
fn bmake(makes: &[Make]) -> Result<()> {
    let graph = Graph { shape: Shape::Wide, size: SMALL, action: Action::Touch };
    let trees =
        makes.iter().map(|make| Tree::built(make, graph, true)).collect::<Result<Vec<_>>>()?;
    for (arguments, title) in [(&[][..], "with sys.mk"), (&["-r"], "-r")] {
        let samples = medians(&trees, 21, || (), |tree, _| tree.run_and_check(arguments, false))?;
        print_table(&format!("{SMALL} objects, nothing to do, {title}"), &trees, &samples);
    }
    if let Some(project) = std::env::var_os("BMAKE_PROJECT") {
        let samples =
            medians(&trees, 21, || (), |tree, _| tree.make.run(project.as_ref(), &["-r"]))?;
        print_table("BMAKE_PROJECT, nothing to do, -r", &trees, &samples);
    }
    Ok(())
}

/// On the graph and, if `GMAKE_PROJECT` names a tree that is built, on that.
fn gmake(makes: &[Make]) -> Result<()> {
    let graph = Graph { shape: Shape::Wide, size: SMALL, action: Action::Touch };
    let trees =
        makes.iter().map(|make| Tree::built(make, graph, true)).collect::<Result<Vec<_>>>()?;
    let samples = medians(&trees, 21, || (), |tree, _| tree.run_and_check(&[], false))?;
    print_table(&format!("{SMALL} objects, nothing to do"), &trees, &samples);
    if let Some(project) = std::env::var_os("GMAKE_PROJECT") {
        let samples = medians(&trees, 5, || (), |tree, _| tree.make.run(project.as_ref(), &[]))?;
        print_table("GMAKE_PROJECT, nothing to do", &trees, &samples);
    }
    Ok(())
}

/// On real C, since nmake finds the headers and the commands by itself.
fn nmake(makes: &[Make]) -> Result<()> {
    for size in [10, 2_000] {
        let mut trees = Vec::new();
        for make in makes {
            let tree = Tree { make, folder: TempDir::with_prefix("mamake-bench.")? };
            graph::write_nmake_project(tree.folder.path(), size)?;
            // The real nmake may link once more in its second run.
            (0..2).try_for_each(|_| tree.run(&["-j2"]).map(drop))?;
            trees.push(tree);
        }
        let samples = medians(&trees, 21, || (), |tree, _| tree.run_and_check(&[], false))?;
        print_table(&format!("{size} C sources, nothing to do"), &trees, &samples);
        // As after a build, or after any change: there is no note of an idle run to go by.
        let forget =
            || trees.iter().for_each(|tree| drop(fs::remove_file(tree.path(".mamake/idle"))));
        let samples = medians(&trees, 21, forget, |tree, _| tree.run_and_check(&[], false))?;
        print_table(&format!("{size} C sources, the first such run"), &trees, &samples);
    }
    Ok(())
}

fn scaling(make: &Make) -> Result<()> {
    println!("\n{:<24}{:>22}{:>22}{:>18}", "nothing to do", SMALL, LARGE, "ratios");
    for shape in [Shape::Wide, Shape::Deep, Shape::OneRule] {
        let tree = |size| Tree::built(make, Graph { shape, size, action: Action::Touch }, true);
        let trees = [tree(SMALL)?, tree(LARGE)?];
        let samples = medians(&trees, 9, || (), |tree, _| tree.run_and_check(&[], false))?;
        print!("  {:<22}", format!("{shape:?}"));
        samples.iter().for_each(|s| print!("{:>9.1} ms{:>7.1} MB", s.milliseconds, s.megabytes));
        let (small, large) = (samples[0], samples[1]);
        println!(
            "{:>11.1}{:>7.1}",
            large.milliseconds / small.milliseconds,
            large.megabytes / small.megabytes
        );
    }
    Ok(())
}

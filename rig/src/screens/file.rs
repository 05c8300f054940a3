//! A file of expected screens: a scenario of checks only, in groups.

use super::demand::Demand;
use super::follow::Follower;
use crate::glass;
use crate::run::Outcome;
use crate::scenario::{Action, Expected, Scenario, ScenarioStep};
use crate::session::Region;
use crate::snapshot::Shot;
use std::ops::ControlFlow;
use std::path::Path;
use t6963_decoder::{Analysis, Bus, Clock, InputError, Panel, RomCode, Time};

/// Checks that must hold on the glass at one moment.
#[derive(Debug, Clone, Default)]
pub(super) struct Group {
    /// The most time since the group before first held, or since the capture began.
    pub(super) within: Option<Time>,
    pub(super) demands: Vec<Demand>,
}

/// The screens that a host must show, in order.
#[derive(Debug, Clone)]
pub struct ExpectedScreens {
    pub(super) scenario: Scenario,
    pub(super) groups: Vec<Group>,
}

fn holds_nothing(step: &ScenarioStep) -> InputError {
    step.blame(InputError::new(
        "a group expects nothing here",
        "put `expect text`, `expect dots` or a snapshot on both sides of `then`",
    ))
}

impl ExpectedScreens {
    /// Text is expected in the character set `rom`. With `updating`, a damaged snapshot counts as missing.
    pub fn load(path: &Path, rom: RomCode, updating: bool) -> Result<Self, InputError> {
        let scenario = Scenario::load_file(path, updating)?;
        let refuse = |cause, remedy| InputError::new(cause, remedy).in_file(path.display());
        if !scenario.needs.is_empty() {
            return Err(refuse(
                "`needs` sets up a bench, and this file is set against a capture",
                "pass --font and --size instead",
            ));
        }
        let mut groups = Vec::new();
        let mut group = Group::default();
        let mut masks = Vec::new();
        let mut title = None;
        for (index, step) in scenario.steps.iter().enumerate() {
            match &step.action {
                Action::Check { title: words, .. } => title = Some(words.clone()),
                Action::Mask(region) => masks.push(*region),
                // At the very start, it limits the time to the first screen.
                Action::Then { within } if index == 0 => group.within = *within,
                Action::Then { .. } if group.demands.is_empty() => return Err(holds_nothing(step)),
                Action::Then { within } => {
                    groups.push(std::mem::replace(
                        &mut group,
                        Group {
                            within: *within,
                            demands: Vec::new(),
                        },
                    ));
                    masks.clear();
                    title = None;
                }
                Action::Look {
                    text,
                    region,
                    expected,
                } => {
                    let mut demand = Demand {
                        title: title.clone().unwrap_or_else(|| step.text().into()),
                        place: step.place(),
                        of_text: *text,
                        region: *region,
                        masks: masks.clone(),
                        expected: None,
                        snapshot: None,
                    };
                    fill(&mut demand, expected, &scenario, rom)
                        .map_err(|error| step.blame(error))?;
                    group.demands.push(demand);
                }
                _ => {
                    let remedy = "keep to `expect text`, `expect dots`, `snapshot`, `snapshot-text`, `mask`, `check` and `then`";
                    return Err(step.blame(InputError::new(
                        "this step needs the bus, and a capture can only be looked at",
                        remedy,
                    )));
                }
            }
        }
        if let Some(last) = scenario.steps.last().filter(|_| group.demands.is_empty()) {
            return Err(holds_nothing(last));
        }
        groups.push(group);
        Ok(Self { scenario, groups })
    }

    /// The number of groups.
    pub fn groups(&self) -> usize {
        self.groups.len()
    }

    /// Refuses a check that lies off the glass, or that its masks leave nothing of.
    pub fn require_fit(&self, panel: Panel) -> Result<(), InputError> {
        let steps = self
            .scenario
            .steps
            .iter()
            .filter(|step| matches!(step.action, Action::Look { .. }));
        for (step, demand) in steps.zip(self.groups.iter().flat_map(|group| &group.demands)) {
            let region = demand.region.unwrap_or(glass::whole(panel, demand.of_text));
            glass::require_within(panel, region, demand.of_text).map_err(|cause| {
                step.blame(InputError::new(
                    cause,
                    "move or shorten it, or state the glass with --size and --font",
                ))
            })?;
            let mut places = (region.y..region.y + region.height)
                .flat_map(|y| (region.x..region.x + region.width).map(move |x| (x, y)));
            if places.all(|(x, y)| {
                glass::is_masked(&demand.masks, x, y, demand.of_text.then_some(panel.font))
            }) {
                return Err(step.blame(InputError::new(
                    "the masks cover all that this step checks",
                    "make them smaller, or move them below it",
                )));
            }
        }
        Ok(())
    }

    /// Refuses a time limit where the capture has no times.
    pub fn require_times(&self, clock: &Clock) -> Result<(), InputError> {
        let timed = self
            .scenario
            .steps
            .iter()
            .find(|step| matches!(step.action, Action::Then { within: Some(_) }));
        match timed.filter(|_| clock.length(1).is_none()) {
            Some(step) => Err(step.blame(InputError::new(
                "the capture has no times, so a time limit cannot be judged",
                "leave out `within`, or use a capture with a sample rate",
            ))),
            None => Ok(()),
        }
    }

    /// Follows a whole capture. The outcome has a check for each of the file's.
    pub fn judge(&self, bus: &Bus, analysis: &Analysis) -> Result<Outcome, InputError> {
        self.require_fit(analysis.panel)?;
        self.require_times(&analysis.clock)?;
        let mut controller = analysis.controller_at_start();
        let mut follower = Follower::new(self, analysis.clock, 0);
        bus.events(|event| {
            follower.apply(&mut controller, analysis.panel, event);
            if follower.is_waiting() {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        })?;
        Ok(follower.finish(&controller, analysis.panel, analysis.end))
    }
}

fn fill(
    demand: &mut Demand,
    expected: &Expected,
    scenario: &Scenario,
    rom: RomCode,
) -> Result<(), InputError> {
    match expected {
        Expected::Snapshot(path) => {
            demand.expected = scenario.snapshots.get(path).cloned();
            demand.snapshot = Some(path.clone());
        }
        Expected::Inline(Shot::Text(rows)) => {
            let mut codes = Vec::new();
            for character in rows.concat().chars() {
                let lacking = || {
                    InputError::new(
                        format!("ROM {rom} has no `{character}`"),
                        "pass --rom-code, or check a glyph of CG RAM with `expect dots`",
                    )
                };
                codes.extend(rom.encode(character).ok_or_else(lacking)?);
            }
            demand.region = demand.region.map(|region| Region {
                width: codes.len() as u16,
                ..region
            });
            demand.expected = Some(Shot::Text(vec![glass::as_read(&codes, rom)]));
        }
        Expected::Inline(shot) => demand.expected = Some(shot.clone()),
    }
    Ok(())
}

"""One tick of the live pipeline: resample, run the networks, vote, decode, count, name and emit."""

from collections.abc import Sequence
from functools import cache, reduce

import numpy as np

from imunet.compiler.state import Change, Flag, Floats, Number, State, when
from imunet.compiler.storage import Packed
from imunet.compiler.tensors import FLOAT, op, where
from imunet.counting.learned import HEAD_RATE_HZ
from imunet.errors import ImunetError
from imunet.live.classifying import Classifier, frames_late
from imunet.live.clock import Clock, ClockParams
from imunet.live.decoding import StreamDecoder
from imunet.live.events import Emitter
from imunet.live.finding import DetectionBuffer, Finder, Position
from imunet.live.head_counting import STEP_SAMPLES, HeadCounter
from imunet.live.losing import LosingClock
from imunet.live.minima_counting import DistanceCounter
from imunet.live.resampling import Resampler
from imunet.live.routing import Routing
from imunet.live.schedule import COUNTER_STEP_S, make_schedule
from imunet.runtime.model import Model
from imunet.runtime.provenance import shipped_weights
from imunet.runtime.rules.counting import Span
from imunet.runtime.rules.naming import Name, Namer
from imunet.runtime.rules.voting import FinderVoter, MajorityVoter
from imunet.runtime.sets import counting_model
from imunet.signals.resampling import LOBES

# While the finder sees only rest, the classifier runs once in so many ticks.
MOST_IDLE_TICKS = 32


class TickState(State):
    """The next tick is due once the grid has `rows_needed`. Those before `idle_until` may be cut short."""

    ticks: Number
    rows_needed: Number
    idle_until: Number


class Pipeline:
    """The stages for one model. The `lasting` states are the whole stream's, and `stretch` starts afresh after a gap.

    Args:
        channels: The samples' columns.
        fastest_hz: The highest rate that the state has room for.
        counter: What counts, in place of the model's own finder or counting head.
        may_idle: False for a static graph, which does the same work at every tick. The events are the same.
    """

    def __init__(
        self,
        model: Model,
        channels: Sequence[str],
        fastest_hz: float,
        counter: Model | None = None,
        may_idle: bool = True,
    ) -> None:
        self.info = info = model.classifier
        if not model.is_causal and info.reach_frames is None:
            raise ImunetError(
                f"{model.source}: reads the whole recording before it answers, so it cannot stream. "
                "Train `tcn-causal`, or `lstm` without model.bidirectional."
            )
        head = counter or (model if model.has_finder else counting_model(model))
        self.channels, self._routing = list(channels), Routing(model, channels, counts_all=not head.has_finder)
        imus = self._routing.imus
        self.counter: Finder | HeadCounter | DistanceCounter
        if head.counts_by_distance:
            self.counter = DistanceCounter(info)
        else:
            self.counter = Finder(head, imus) if head.has_finder else HeadCounter(head, imus, info.has_gravity)
        self.shipped_weights = shipped_weights(model.info.model_copy(update={"counter": head.info.counter}))
        self._majority = MajorityVoter(info.labels, info.frame_s, info.decoding)
        voter = FinderVoter(info, model.head) if model.has_finder else None
        decoding, reach = (voter.decoding, 0) if voter else (self._majority.decoding, self._majority.reach)
        delay, finder_delay = frames_late(model), model.head.delay_frames if voter else None
        self._schedule = schedule = make_schedule(decoding, delay + reach, finder_delay, self.counter.wait_s)
        self._detections = DetectionBuffer(model, voter, schedule) if voter else None
        self._fewest_reps = voter.fewest_reps if voter else 0

        step, lag = schedule.per_step, schedule.lag
        is_finder_alone = bool(voter and not voter.uses_labels and schedule.is_in_step)
        # After idling, one step is decoded before the classifier has seen it. It must be too short to begin a set,
        # and from then on the classifier must be a step ahead.
        self._idles = may_idle and is_finder_alone and model.is_causal and step < decoding.agreement
        self._idles &= step <= lag - delay
        most_behind = max(MOST_IDLE_TICKS * step, lag) * self._idles
        self._classifier = Classifier(model, step, lag - delay + reach + step, most_behind)
        self._decoder = StreamDecoder(decoding, self._classifier.width, step, is_finder_alone and lag % step == 0)
        self.namer, self.emitter, self.state = Namer(info), Emitter(), TickState()

        steps_s = sum(each for each in (schedule.step_s, COUNTER_STEP_S) if not schedule.is_every_tick(each))
        looks_back_s = schedule.tick_s + steps_s + 2 * LOBES / min(info.rate_hz, HEAD_RATE_HZ)
        params = ClockParams(channels, self._routing.acc, info.has_gravity, fastest_hz, looks_back_s)
        self.positions, is_needed = self._routing.positions, self._routing.is_classified
        self.clock = LosingClock(params, is_needed, info.can_lose_imus) if len(self.positions) > 1 else Clock(params)
        self._resamplers = {each: Resampler(self.clock.params, each) for each in (info.rate_hz, HEAD_RATE_HZ)}

        back_end = [*self._classifier.states, *self._decoder.states, *self.counter.states, self.emitter.state]
        back_end += self._detections.states if self._detections else []
        self._back_end = Packed(*back_end, scratch=[self.emitter.batch])
        self.stretch = Packed(*self.counter.buffers, self._classifier.buffer, self._back_end)
        self.lasting = [*self.clock.states, self.state, self.namer.state]
        self.lasting += [each.state for each in self._resamplers.values()]

    def set_rate(self, rate_hz: Number) -> None:
        self.clock.set_rate(rate_hz)
        for each in self._resamplers.values():
            each.set_rate(self.clock.grid.rate_hz)
        self._await_tick()

    def is_due(self) -> Flag:
        grid = self.clock.grid
        return grid.is_closing | (grid.is_running & (grid.ready >= self.state.rows_needed))

    def rows_read(self) -> Number:
        """Within a tick, how many rows of the stretch have led to it."""
        return np.minimum(self.state.rows_needed, self.clock.grid.ready)

    def now_s(self) -> Number:
        return (self.clock.grid.origin + self.rows_read()) / self.clock.grid.rate_hz

    def tick(self, mounting: Number, on_events: Change) -> None:
        """A closing stretch is ticked on, with its last sample held, until all of it is decoded and reported.

        If there are events, `name_events` must follow: within `on_events` or, in a static graph, before the next tick.
        """

        def decode_and_emit() -> None:
            with self._back_end.opened():
                self._detect()
                self._vote_and_decode()
                self._count()
                self._plan_idling()
                when(self.emitter.has_events(), on_events)
                self._stop_if_finished()

        self.state.ticks = self.state.ticks + 1
        with self.stretch.opened():
            self._resample_and_find(mounting)
            when(~self._is_idle(), decode_and_emit) if self._idles else decode_and_emit()
        self._await_tick()

    def name_events(self, mounting: Number) -> Name:
        has_ended, ended = self._decoder.has_ended(), self._decoder.ended()
        mean = where(has_ended, ended.sums / ended.length.astype(FLOAT), self._mean_so_far())
        self.emitter.commit(name := self.namer.name(mean, mounting, has_ended))
        self._decoder.forget_ended()
        return name

    @property
    def _buffered(self) -> Number:
        """The frames of signal that the classifier has been given."""
        return self._schedule.steps_by(self.state.ticks, self._schedule.step_s) * self._schedule.per_step

    @property
    def _total(self) -> Number:
        """The classifier's frames in the stretch, once it is closing."""
        samples = self._resamplers[self.info.rate_hz].length(self.clock.grid)
        return np.trunc((samples + (self.info.stride - 1)) / self.info.stride)

    @property
    def _position(self) -> Position:
        steps = self._schedule.steps_by(self.state.ticks, COUNTER_STEP_S)
        return Position(steps, self._resamplers[HEAD_RATE_HZ].length(self.clock.grid))

    def _await_tick(self) -> None:
        until_s = (self.state.ticks + 1) * self._schedule.tick_s
        needed = (each.rows_needed(self.clock.grid, until_s) for each in self._resamplers.values())
        self.state.rows_needed = reduce(np.maximum, needed)

    def _resample_and_find(self, mounting: Number) -> None:
        info, schedule, grid, routing = self.info, self._schedule, self.clock.grid, self._routing
        samples = schedule.per_step * info.stride

        def for_counter() -> Floats:
            return self._resamplers[HEAD_RATE_HZ].samples(grid, self._position.steps * STEP_SAMPLES, STEP_SAMPLES)

        def for_classifier() -> Floats:
            return self._resamplers[info.rate_hz].samples(grid, self._buffered * info.stride, samples)

        if (samples, info.rate_hz) == (STEP_SAMPLES, HEAD_RATE_HZ):
            for_counter = for_classifier = cache(for_counter)
        ticks = self.state.ticks
        if not isinstance(counter := self.counter, DistanceCounter):
            schedule.every(COUNTER_STEP_S, ticks, lambda: counter.push(routing.to_counter(for_counter())))
        schedule.every(
            schedule.step_s, ticks, lambda: self._classifier.push(routing.to_classifier(for_classifier(), mounting))
        )

    def _detect(self) -> None:
        if (detections := self._detections) and isinstance(finder := self.counter, Finder):
            self._schedule.every(COUNTER_STEP_S, self.state.ticks, lambda: detections.push(finder.output))

    def _vote_and_decode(self) -> None:
        classifier, decoder, buffered, total = self._classifier, self._decoder, self._buffered, self._total
        step, lag, reach = self._schedule.per_step, self._schedule.lag, self._majority.reach

        def decode() -> None:
            first = buffered - (lag + step)
            decoder.skip_rest(np.minimum(first, total)) if self._idles else classifier.catch_up(buffered, total)
            if isinstance(self.counter, DistanceCounter):
                self.counter.push(classifier.depths, buffered - (classifier.delay + step), step)
            probabilities = classifier.frames[:, : len(self.info.labels)]
            if self._detections:
                probabilities = op("Pad", probabilities, [0, 0, classifier.delay, 0])
                votes, frames = (
                    self._detections.votes(first, self._position, probabilities),
                    classifier.oldest(buffered),
                )
            else:
                votes = self._majority.votes(probabilities[: step + 2 * reach], step)
                frames = classifier.frames[reach : reach + step]
            decoder.push(votes, frames, first, total)

        self._schedule.every(self._schedule.step_s, self.state.ticks, decode)
        when(decoder.can_finish(total), decoder.finish)

    def _count(self) -> None:
        """The set that has ended, once it can be counted; or else the one under way."""
        decoder, grid, now, frame_s = self._decoder, self.clock.grid, self._position, self.info.frame_s
        has_ended, ended, is_under_way = decoder.has_ended(), decoder.ended(), decoder.is_open()
        is_announced, announced_s = self.emitter.announced
        if self._detections:
            is_coming, place = self._detections.coming_set()
            if self._fewest_reps:
                self.emitter.withdraw_if(decoder.is_idle() & ~self._detections.has_bound_frames())
                is_announced = self.emitter.announced[0]
            is_under_way = is_under_way | is_coming | is_announced
        earliest_s = decoder.current().start * frame_s
        if isinstance(self.counter, DistanceCounter):
            # The first minimum announces a set that the decoder is not yet sure of.
            self.emitter.withdraw_if(decoder.is_idle())
            start = decoder.exercise_start()
            is_coming = ~decoder.is_idle() & self.counter.has_minimum_since(start)
            is_under_way, earliest_s = is_under_way | is_coming, start * frame_s
        ended_s = np.minimum((ended.start + ended.length) * frame_s, grid.ready / grid.rate_hz)

        def count() -> None:
            start_s = earliest_s
            if self._detections:
                coming_s = np.maximum(self._buffered - self._schedule.lag + place, 0) * frame_s
                start_s = where(decoder.is_open(), start_s, where(is_announced, announced_s, coming_s))
            start_s = where(has_ended, ended.start * frame_s, start_s)
            end_s = where(has_ended, ended_s, self.state.ticks * self._schedule.tick_s)
            found = Span(start_s, end_s, has_ended, decoder.is_pausing())
            tally, is_a_set = self.counter.count(found, now), np.True_
            if self._fewest_reps:
                # Only a trigger announces a set that may yet fall short.
                is_a_set = (tally.reps >= self._fewest_reps) | (~has_ended & (is_coming | is_announced))
                decoder.forget_ended_if(~is_a_set)
            self.emitter.update(found, tally, is_a_set)

        self.emitter.begin()
        when(where(has_ended, self.counter.can_count(ended_s, now), is_under_way & ~grid.is_closing), count)

    def _mean_so_far(self) -> Floats:
        """Of the set under way. The finder announces it before the decoder has reached most of its frames."""
        if not self._detections:
            run = self._decoder.under_way() if isinstance(self.counter, DistanceCounter) else self._decoder.current()
            return run.sums / run.length.astype(FLOAT)
        run, classifier = self._decoder.under_way(), self._classifier
        # The slight weight on every frame decides if the classifier has yet to reach the bound ones.
        weights = op("Pad", self._detections.is_bound, [classifier.per_step, 0])[: classifier.kept] + 1e-3
        return (run.sums + weights @ classifier.frames) / (run.length.astype(FLOAT) + weights.sum())

    def _stop_if_finished(self) -> None:
        self.clock.stop_if(is_finished := self._decoder.is_finished())
        self.state.ticks = self.state.ticks * ~is_finished

    def _is_idle(self) -> Flag:
        assert self._detections is not None
        assert isinstance(self.counter, Finder)
        is_quiet = self._detections.detector.is_quiet(self.counter.output)
        return (self.state.ticks < self.state.idle_until) & ~self.clock.grid.is_closing & is_quiet

    def _plan_idling(self) -> None:
        """The classifier catches up only to name a set under way, or before the decoder runs out of its frames."""
        if not (self._idles and self._detections):
            return
        classifier, decoder, buffered, step = self._classifier, self._decoder, self._buffered, self._schedule.per_step
        is_busy = self.emitter.announced[0] | self.clock.grid.is_closing | (decoder.room() <= classifier.most_behind)
        is_idle = self._detections.is_idle() & decoder.is_idle() & ~is_busy
        behind, in_store = classifier.behind(buffered), classifier.kept - step

        def catch_up() -> None:
            classifier.catch_up(buffered, self._total)
            decoder.restore_candidate(behind > in_store, classifier.oldest(buffered))

        is_naming = self.emitter.has_events() & ~decoder.has_ended()
        when(is_naming | (behind + step > in_store + is_idle * (classifier.most_behind - in_store)), catch_up)
        spare = classifier.most_behind - step + 1 - classifier.behind(buffered)
        self.state.idle_until = is_idle * (buffered + spare) / step

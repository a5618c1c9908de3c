#pragma once

#include "result/result.hpp"

// The stored form of a result: each key with its field. Keys may be added, but never renamed. One
// that is marked `unless_empty` is left out if it has its default, as in results from before it was
// added.
namespace jostle {

inline constexpr bool unless_empty = true;

template <class Visit>
void fields(ShownCall& x, Visit visit) {
  visit("thread", x.thread);
  visit("object", x.object);
  visit("text", x.text);
  visit("invoked", x.invoked);
  visit("returned", x.returned);
  visit("number", x.number);
  visit("line", x.line);
  visit("period", x.period);
  visit("given", x.given);
}

template <class Visit>
void fields(Remark& x, Visit visit) {
  visit("call", x.call);
  visit("text", x.text);
}

template <class Visit>
void fields(Witness& x, Visit visit) {
  visit("reason", x.reason);
  visit("calls", x.calls);
  visit("omitted", x.omitted);
  visit("history_calls", x.history_calls);
  visit("legal_start", x.legal_start);
  visit("blocked", x.blocked);
  visit("context", x.context, unless_empty);
}

template <class Visit>
void fields(Place& x, Visit visit) {
  visit("file", x.file);
  visit("line", x.line);
}

template <class Visit>
void fields(StackFrame& x, Visit visit) {
  visit("function", x.function);
  visit("place", x.place);
}

template <class Visit>
void fields(ThreadOrigin& x, Visit visit) {
  visit("thread", x.thread);
  visit("started_by", x.started_by);
  visit("stack", x.stack);
}

template <class Visit>
void fields(TraceLine& x, Visit visit) {
  visit("thread", x.thread);
  visit("text", x.text);
  visit("place", x.place);
  visit("source", x.source);
  visit("at_fault", x.at_fault);
  visit("is_minor", x.is_minor, unless_empty);
  visit("caller", x.caller, unless_empty);
  visit("stack", x.stack, unless_empty);
}

template <class Visit>
void fields(Finding& x, Visit visit) {
  visit("kind", x.kind);
  visit("engine", x.engine);
  visit("count", x.count);
  visit("first_round", x.first_round);
  visit("first_seconds", x.first_seconds);
  visit("first_seen", x.first_seen);
  visit("witness", x.witness);
  visit("steps", x.steps);
  visit("replay", x.replay);
  visit("command", x.command);
  visit("refutes", x.refutes);
  visit("history_file", x.history_file);
  visit("places", x.places, unless_empty);
  visit("also_refutes", x.also_refutes, unless_empty);
  visit("threads", x.threads, unless_empty);
  visit("output", x.output, unless_empty);
  visit("delay", x.delay, unless_empty);
}

template <class Visit>
void fields(UnseenCode& x, Visit visit) {
  visit("kind", x.kind);
  visit("function", x.function);
  visit("place", x.place);
  visit("method", x.method);
}

template <class Visit>
void fields(DataRace::End& x, Visit visit) {
  visit("access", x.access);
  visit("place", x.place);
}

template <class Visit>
void fields(DataRace& x, Visit visit) {
  visit("first", x.first);
  visit("second", x.second);
  visit("count", x.count);
}

template <class Visit>
void fields(Effort& x, Visit visit) {
  visit("rounds", x.rounds);
  visit("long_runs", x.long_runs);
  visit("paused_rounds", x.paused_rounds);
  visit("calls", x.calls);
  visit("overlapping_calls", x.overlapping_calls);
  visit("quiescent_points", x.quiescent_points);
  visit("seconds", x.seconds);
}

template <class Visit>
void fields(Setup& x, Visit visit) {
  visit("fewest_threads", x.fewest_threads);
  visit("most_threads", x.most_threads);
  visit("cpus", x.cpus);
  visit("placement", x.placement);
  visit("oversubscribed", x.oversubscribed);
  visit("clock", x.clock);
  visit("fences", x.fences);
  visit("skew_ticks", x.skew_ticks);
}

template <class Visit>
void fields(Recording& x, Visit visit) {
  visit("clock", x.clock);
  visit("fences", x.fences);
  visit("seed", x.seed);
  visit("round", x.round);
}

template <class Visit>
void fields(Tally& x, Visit visit) {
  visit("held", x.held);
  visit("violated", x.violated);
  visit("undecided", x.undecided);
}

template <class Visit>
void fields(MethodResult& x, Visit visit) {
  visit("progress", x.progress);
  visit("calls", x.calls, unless_empty);
  visit("most_steps", x.most_steps);
  visit("visible", x.visible);
  visit("tallies", x.tallies);
}

template <class Visit>
void fields(Exhaustion& x, Visit visit) {
  visit("preemptions", x.preemptions);
  visit("covered_plans", x.covered_plans);
  visit("unfinished_plans", x.unfinished_plans);
}

template <class Visit>
void fields(LitmusOutcome& x, Visit visit) {
  visit("sequentially_consistent", x.sequentially_consistent);
  visit("count", x.count);
  visit("schedules", x.schedules, unless_empty);
  visit("steps", x.steps);
}

template <class Visit>
void fields(Throughput& x, Visit visit) {
  visit("threads", x.threads);
  visit("oversubscribed", x.oversubscribed);
  visit("calls_per_second", x.calls_per_second);
  visit("fairness", x.fairness);
}

template <class Visit>
void fields(Latency& x, Visit visit) {
  visit("p50", x.p50);
  visit("p90", x.p90);
  visit("p99", x.p99);
  visit("p999", x.p999);
  visit("max", x.max);
}

template <class Visit>
void fields(Speed& x, Visit visit) {
  visit("throughput", x.throughput);
  visit("latency_threads", x.latency_threads);
  visit("latency", x.latency);
}

template <class Visit>
void fields(Provenance& x, Visit visit) {
  visit("started", x.started);
  visit("machine", x.machine);
  visit("compiler", x.compiler);
  visit("flags", x.flags);
  visit("commit", x.commit);
  visit("campaign", x.campaign);
}

template <class Visit>
void fields(Site& x, Visit visit) {
  visit("place", x.place);
  visit("source", x.source);
  visit("executed", x.executed);
  visit("contended", x.contended);
}

template <class Visit>
void fields(Verification& x, Visit visit) {
  visit("complete", x.complete);
  visit("is_sequential", x.is_sequential);
  visit("threads", x.threads);
  visit("calls", x.calls);
  visit("plans", x.plans);
  visit("executions", x.executions);
  visit("blocked", x.blocked);
  visit("further_executions", x.further_executions);
  visit("unusual_events", x.unusual_events);
  visit("early_timeouts", x.early_timeouts);
  visit("loop_tries", x.loop_tries);
  visit("assumptions", x.assumptions);
  visit("gap", x.gap);
}

template <class Visit>
void fields(RefutedOrder& x, Visit visit) {
  visit("order", x.order);
  visit("failure_order", x.failure_order, unless_empty);
  visit("kind", x.kind);
  visit("reason", x.reason);
  visit("replay", x.replay);
  visit("command", x.command);
}

template <class Visit>
void fields(OrderAdvice& x, Visit visit) {
  visit("place", x.place);
  visit("column", x.column);
  visit("source", x.source);
  visit("operation", x.operation);
  visit("order", x.order);
  visit("weakest", x.weakest);
  visit("failure_order", x.failure_order, unless_empty);
  visit("weakest_failure", x.weakest_failure, unless_empty);
  visit("basis", x.basis);
  visit("load_buffering", x.load_buffering);
  visit("mixes_seq_cst", x.mixes_seq_cst);
  visit("next_weaker", x.next_weaker);
}

template <class Visit>
void fields(Weakening& x, Visit visit) {
  visit("strengthens", x.strengthens);
  visit("complete", x.complete);
  visit("trials", x.trials);
  visit("rounds", x.rounds);
  visit("verification", x.verification);
  visit("gap", x.gap);
}

template <class Visit>
void fields(Reach& x, Visit visit) {
  visit("sites", x.sites);
  visit("executed", x.executed);
  visit("contended", x.contended);
  visit("unreached", x.unreached);
  visit("lines", x.lines);
}

template <class Visit>
void fields(Prefix& x, Visit visit) {
  visit("level", x.level);
  visit("cycled", x.cycled);
  visit("added", x.added);
  visit("removed", x.removed);
  visit("adder", x.adder);
}

template <class Visit>
void fields(WarmStart& x, Visit visit) {
  visit("prefix", x.prefix);
  visit("capacity", x.capacity);
}

template <class Visit>
void fields(Learned& x, Visit visit) {
  visit("prefixes", x.prefixes);
  visit("warm_starts", x.warm_starts);
  visit("schedules", x.schedules);
}

template <class Visit>
void fields(Result& x, Visit visit) {
  visit("name", x.name);
  visit("calls", x.calls);
  visit("conditions", x.verdicts.conditions);
  visit("progress", x.verdicts.progress);
  visit("checks", x.verdicts.checks);
  visit("objects", x.verdicts.objects);
  visit("strongest_model", x.queue_models.strongest);
  visit("data_races", x.fibers.data_races);
  visit("unseen", x.fibers.unseen);
  visit("basis", x.verdicts.basis);
  visit("tallies", x.tallies);
  visit("claims", x.claims);
  visit("is_scenario", x.is_scenario);
  visit("is_bench", x.is_bench);
  visit("model", x.model);
  visit("promise", x.queue_models.promise);
  visit("seed", x.seed);
  visit("methods", x.fibers.methods);
  visit("refuted_models", x.queue_models.refuted);
  visit("engines", x.engines);
  visit("exhaustion", x.fibers.exhaustion);
  visit("reach", x.fibers.reach, unless_empty);
  visit("verification", x.fibers.verification, unless_empty);
  visit("weakening", x.fibers.weakening, unless_empty);
  visit("memory_orders", x.fibers.memory_orders, unless_empty);
  visit("learned", x.fibers.learned);
  visit("freezes", x.threads.freezes);
  visit("longest_wait_ns", x.threads.longest_wait_ns);
  visit("setup", x.threads.setup);
  visit("recording", x.file.recording);
  visit("findings", x.findings);
  visit("outcomes", x.outcomes);
  visit("speed", x.speed);
  visit("provenance", x.provenance);
  visit("warnings", x.warnings);
  visit("orders", x.file.orders);
  visit("untestable", x.fibers.untestable);
  visit("replayed", x.fibers.replayed);
  visit("doubts", x.fibers.doubts, unless_empty);
  visit("starts_no_thread", x.fibers.starts_no_thread, unless_empty);
  visit("interrupted", x.interrupted);
  visit("stalled", x.threads.stalled);
  visit("outside", x.threads.outside, unless_empty);
  visit("error", x.file.error);
}

}  // namespace jostle

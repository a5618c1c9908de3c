#pragma once

#include "report/result.hpp"

// The stored form of a result: each key with its field. Keys may be added, but never renamed.
namespace jostle {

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
}

template <class Visit>
void fields(Finding& x, Visit visit) {
  visit("kind", x.kind);
  visit("engine", x.engine);
  visit("count", x.count);
  visit("first_round", x.first_round);
  visit("first_seconds", x.first_seconds);
  visit("witness", x.witness);
  visit("history_file", x.history_file);
}

template <class Visit>
void fields(Effort& x, Visit visit) {
  visit("rounds", x.rounds);
  visit("long_runs", x.long_runs);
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
void fields(Result& x, Visit visit) {
  visit("name", x.name);
  visit("calls", x.calls);
  visit("conditions", x.conditions);
  visit("progress", x.progress);
  visit("objects", x.objects);
  visit("basis", x.basis);
  visit("tallies", x.tallies);
  visit("claims", x.claims);
  visit("is_scenario", x.is_scenario);
  visit("model", x.model);
  visit("seed", x.seed);
  visit("engines", x.engines);
  visit("setup", x.setup);
  visit("recording", x.recording);
  visit("findings", x.findings);
  visit("warnings", x.warnings);
  visit("orders", x.orders);
  visit("interrupted", x.interrupted);
  visit("stalled", x.stalled);
  visit("error", x.error);
}

}  // namespace jostle

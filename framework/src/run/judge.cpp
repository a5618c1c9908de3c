#include "run/judge.hpp"

namespace jostle {
namespace {

void count(Tally& tally, Verdict verdict) {
  if (verdict == Verdict::unknown) {
    ++tally.undecided;
  } else {
    ++(verdict == Verdict::holds ? tally.held : tally.violated);
  }
}

}  // namespace

Analyzer& Judge::analyzer_for(std::size_t capacity) {
  auto found = analyzers_.find(capacity);
  if (found == analyzers_.end())
    found = analyzers_.try_emplace(capacity, history_, subject_.models(capacity)).first;
  found->second.refresh();
  return found->second;
}

Judge::Violations Judge::judge(std::size_t capacity, std::uint64_t round, const Budget& budget,
                               Violations skipped) {
  Analyzer& analyzer = analyzer_for(capacity);
  const Coverage coverage = analyzer.coverage();
  effort_ += {1, 0, coverage.calls, coverage.overlapping, coverage.quiescent_points, 0};
  Violations found = 0;
  // Sequential consistency is the one that can use up the budget, so it comes last.
  for (const std::size_t i : {0U, 2U, 1U}) {
    if ((skipped >> i & 1) != 0) continue;
    const Verdict verdict = analyzer.decide(call_conditions.at(i), budget).verdict;
    note(dockets_.at(i), verdict, capacity, round);
    if (verdict == Verdict::violated) found |= 1U << i;
    if (i != 1 || history_.objects.size() == 1) continue;
    for (std::uint32_t object = 0; object < history_.objects.size(); ++object) {
      count(alone_[history_.objects[object]],
            verdict == Verdict::holds ? verdict : analyzer.decide_alone(object, budget).verdict);
    }
  }
  return found;
}

void Judge::note(Docket& docket, Verdict verdict, std::size_t capacity, std::uint64_t round) {
  count(docket.tally, verdict);
  if (verdict != Verdict::violated) return;
  if (!docket.shortest) {
    docket.first_round = round;
    docket.first_seconds = Seconds(now() - start_).count();
  } else if (docket.shortest->calls.size() <= history_.calls.size()) {
    return;
  }
  docket.shortest = std::make_shared<History>(history_);
  docket.capacity = capacity;
}

Judge::Violations Judge::violations() const {
  Violations found = 0;
  for (std::size_t i = 0; i < dockets_.size(); ++i) found |= dockets_.at(i).shortest ? 1U << i : 0;
  return found;
}

void Judge::absorb(Judge& other) {
  effort_ += other.effort_;
  for (const auto& [object, tally] : other.alone_) alone_[object] += tally;
  for (std::size_t i = 0; i < dockets_.size(); ++i) {
    Docket& mine = dockets_.at(i);
    const Docket& theirs = other.dockets_.at(i);
    mine.tally += theirs.tally;
    if (!theirs.shortest) continue;
    if (!mine.shortest || theirs.first_round < mine.first_round) {
      mine.first_round = theirs.first_round;
      mine.first_seconds = theirs.first_seconds;
    }
    if (!mine.shortest || theirs.shortest->calls.size() < mine.shortest->calls.size()) {
      mine.shortest = theirs.shortest;
      mine.capacity = theirs.capacity;
    }
  }
}

void Judge::report(const std::string& engine, Result& result, Instant deadline) {
  result.engines[engine] += effort_;
  result.calls += effort_.calls;
  for (const auto& [object, tally] : alone_) {
    Verdict& verdict = result.objects.try_emplace(object, Verdict::unknown).first->second;
    if (tally.violated > 0) verdict = Verdict::violated;
    if (tally.held > 0 && verdict == Verdict::unknown) verdict = Verdict::holds;
  }
  for (std::size_t i = 0; i < dockets_.size(); ++i) {
    const Docket& docket = dockets_.at(i);
    const Condition condition = call_conditions.at(i);
    const std::string key(key_of(condition));
    result.tallies[key] += docket.tally;
    if (!docket.shortest) continue;
    const Instant share = part_way(deadline, 1.0 / static_cast<double>(dockets_.size() - i));
    Finding finding{key, engine, docket.tally.violated, docket.first_round, docket.first_seconds};
    finding.witness =
        witness_of(condition, *docket.shortest, subject_.models(docket.capacity), share);
    finding.history = docket.shortest;
    result.add(std::move(finding));
  }
}

Witness witness_of(Condition condition, const History& history, const Models& models,
                   Instant deadline) {
  Analyzer analyzer(history, models);
  // It was decided within a budget before, so deciding it again needs no deadline.
  if (condition != Condition::linearizable)
    analyzer.decide(Condition::linearizable, {part_way(deadline, 0.25)});
  analyzer.decide(condition, {});
  return analyzer.witness(condition, {std::max(deadline, after(Seconds(0.005)))});
}

}  // namespace jostle

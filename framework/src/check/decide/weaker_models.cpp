#include "check/decide/weaker_models.hpp"

#include "check/parts/groups.hpp"

namespace jostle {
namespace {

const std::vector<Model>& candidate_models() {
  static const std::vector<Model> models = [] {
    std::vector<Model> all;
    for (const std::string order : {"queue", "per-producer-fifo", "2-fifo", "4-fifo", "8-fifo",
                                    "16-fifo", "32-fifo", "64-fifo", "bag"}) {
      for (const char* rest : {"", "+spurious-full", "+spurious-empty",
                               "+spurious-empty+spurious-full", ":any", ":any+spurious-empty"}) {
        all.push_back(model_named(order + rest));
      }
    }
    return all;
  }();
  return models;
}

bool implies(const Model& strong, const Model& weak) {
  const Relaxation& a = strong.relaxation;
  const Relaxation& b = weak.relaxation;
  const bool in_order = a.disorder == Disorder::none || b.disorder == Disorder::bag ||
                        (a.disorder == b.disorder && a.k <= b.k);
  const bool in_capacity =
      weak.capacity != 0 || (strong.capacity == 0 && (!a.spurious_full || b.spurious_full));
  return in_order && in_capacity && (!a.spurious_empty || b.spurious_empty);
}

struct Relatives {
  WeakerModels::ModelSet stronger;
  WeakerModels::ModelSet weaker;
};

const Relatives& relatives_of(std::size_t index) {
  static const std::vector<Relatives> table = [] {
    const std::vector<Model>& candidates = candidate_models();
    std::vector<Relatives> all(candidates.size());
    for (std::size_t i = 0; i < candidates.size(); ++i) {
      for (std::size_t j = 0; j < candidates.size(); ++j)
        all[i].weaker[j] = all[j].stronger[i] = implies(candidates[i], candidates[j]);
    }
    return all;
  }();
  return table[index];
}

/// The most elements that one element surely overtook. A search for that could take for ever.
std::size_t most_overtaken(const History& history, const Spans& spans) {
  const std::span<const Call> calls = history.calls;
  if (history.objects.size() > 1 || std::ranges::any_of(calls, &Call::pending)) return 0;
  const Groups values(calls.size(), [&](std::uint32_t i) { return element_of(calls[i]).bits(); });
  const std::uint32_t end = spans.back().first + 1;
  std::vector<std::pair<Span, Span>> lives;
  for (std::size_t i = 0; i < values.size(); ++i) {
    std::pair life{Span{}, Span{end, end}};
    for (const std::uint32_t call : values[i]) {
      if (!observes(calls[call])) (is_put(calls[call].op) ? life.first : life.second) = spans[call];
    }
    if (life.first.last != Span::open) lives.push_back(life);
  }
  // A Fenwick tree counts the elements that are surely in, by when they start to leave.
  const Indices by_entry =
      sorted_order(lives.size(), [&](std::uint32_t i) { return lives[i].first.last; });
  auto entered = by_entry.begin();
  Indices leaving(end + 2);
  std::size_t most = 0;
  for (const std::uint32_t i :
       sorted_order(lives.size(), [&](std::uint32_t life) { return lives[life].first.first; })) {
    for (; entered != by_entry.end() && lives[*entered].first.precedes(lives[i].first); ++entered) {
      for (std::size_t at = lives[*entered].second.first; at > 0; at &= at - 1) ++leaving[at];
    }
    std::size_t count = 0;
    for (std::size_t at = std::size_t{lives[i].second.last} + 1; at < leaving.size();
         at += at & -at)
      count += leaving[at];
    most = std::max(most, count);
  }
  return most;
}

}  // namespace

const std::vector<std::string>& weaker_queue_models() {
  static const std::vector<std::string> names = [] {
    std::vector<std::string> all;
    for (const Model& model : candidate_models()) all.push_back(model.full_name());
    return all;
  }();
  return names;
}

std::string strongest_model(const std::vector<std::string>& refuted) {
  for (const std::string& name : weaker_queue_models()) {
    if (std::ranges::count(refuted, name) == 0) return name;
  }
  return "none";
}

void WeakerModels::refute_by(const History& history, std::size_t capacity, const Budget& budget,
                             std::span<const std::uint32_t> likely_order) {
  const std::vector<Model>& candidates = candidate_models();
  real_time_spans(history, spans_);
  tight_spans(history, spans_, tight_);
  std::optional<std::size_t> overtaken;
  refuted_[0] = true;
  ModelSet held;
  for (std::size_t i = 0; i < candidates.size(); ++i) {
    if (refuted_[i] || held[i]) continue;
    if (candidates[i].relaxation.disorder == Disorder::k_fifo) {
      if (!overtaken) overtaken = most_overtaken(history, spans_);
      refuted_[i] = *overtaken >= candidates[i].relaxation.k;
      if (refuted_[i]) continue;
    }
    auto checker = checkers_.find({capacity, i});
    if (checker == checkers_.end()) {
      Model model = candidates[i];
      if (model.capacity == 0) model.capacity = capacity == 0 ? Model::any_capacity : capacity;
      checker = checkers_
                    .try_emplace({capacity, i},
                                 Models(history.objects.size(), std::make_shared<Model>(model)),
                                 no_texts_)
                    .first;
    }
    if (!likely_order.empty() && checker->second.is_legal(history.calls, likely_order)) {
      held |= relatives_of(i).weaker;
      continue;
    }
    const Budget share{part_way(budget.deadline, 0.25), budget.bytes};
    const Verdict verdict =
        checker->second.decide({history.calls, spans_, tight_, !tight_.empty()}, share).verdict;
    if (verdict == Verdict::violated) refuted_ |= relatives_of(i).stronger;
    if (verdict == Verdict::holds) held |= relatives_of(i).weaker;
  }
}

void WeakerModels::mark_refuted(const std::vector<std::string>& refuted) {
  for (std::size_t i = 0; i < candidate_models().size(); ++i)
    refuted_[i] = refuted_[i] || std::ranges::count(refuted, weaker_queue_models()[i]) > 0;
}

std::vector<std::string> WeakerModels::refuted() const {
  std::vector<std::string> names;
  for (std::size_t i = 0; i < candidate_models().size(); ++i) {
    if (refuted_[i]) names.push_back(weaker_queue_models()[i]);
  }
  return names;
}

}  // namespace jostle

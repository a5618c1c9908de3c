#include "cli/file_check.hpp"

#include <set>

#include "check/models/bind.hpp"
#include "history/load.hpp"
#include "support/error.hpp"
#include "support/text.hpp"

namespace jostle {
namespace {

std::string order_line(const Call& call, const History& history) {
  std::string line = history.threads_known ? printable(history.threads[call.thread]) + " " : "";
  line += call_text(call, history);
  if (call.pending()) line += " (pending)";
  return call.line > 0 ? fmt::format("{}  # line {}", line, call.line) : line;
}

}  // namespace

FileCheck::FileCheck(std::string path, const Questions& questions) : questions_(questions) {
  result_.name = std::move(path);
  result_.is_scenario = false;
  result_.model = "not yet read";
  for (std::size_t i = 0; i < questions.conditions.size(); ++i) {
    const Kind key = questions.conditions[i];
    result_.verdicts.conditions[key] = Verdict::unknown;
    result_.verdicts.basis[key] = out_of_time;
    if (i < questions.claimed) result_.claims[key] = Verdict::holds;
  }
}

bool FileCheck::wants_time() const {
  return std::ranges::any_of(result_.verdicts.basis,
                             [](const auto& entry) { return entry.second == out_of_time; });
}

void FileCheck::load() {
  history_ = std::make_unique<History>(load_history(result_.name));
  const Models& models = models_ = bind_to_models(*history_, questions_.model(history_->model));
  std::set<std::string> names;
  for (const auto& model : std::set(models.begin(), models.end())) names.insert(model->full_name());
  result_.model = join({names.begin(), names.end()}, ", ");
  result_.calls = history_->calls.size();
  if (history_->calls.empty()) result_.warn("no call took effect, so this history shows nothing");
  result_.file.recording = history_->recording;
  analyzer_ = std::make_unique<HistoryChecker>(*history_, models);
}

void FileCheck::work(const Budget& budget, const std::function<void(const Result&)>& publish) {
  const auto give_up = [&](std::string_view why) {
    for (auto& [key, basis] : result_.verdicts.basis) {
      if (basis == out_of_time) basis = why;
    }
  };
  try {
    if (!analyzer_) load();
    // A question that is hard must not take the time of those after it; it gets what they leave.
    for (const bool last_chance : {false, true}) {
      for (std::size_t i = 0; i < questions_.conditions.size(); ++i) {
        const Condition condition = questions_.conditions[i];
        if (result_.verdicts.basis[condition] != out_of_time) continue;
        publish(result_);
        const bool shares = !last_chance && i + 1 < questions_.conditions.size();
        const Budget share{part_way(budget.deadline, shares ? 0.6 : 0.95), budget.bytes,
                           budget.workers};
        decide(condition, share);
        publish(result_);
        add_evidence(condition, {part_way(budget.deadline, shares ? 0.25 : 0.9), budget.bytes,
                                 budget.workers});
      }
      if (questions_.conditions.size() == 1) break;
    }
    if (questions_.inspect) questions_.inspect(result_, *history_, *analyzer_, models_);
  } catch (const InputError& error) {
    result_.file.error = error.in_file(result_.name);
    give_up("bad input");
  } catch (const std::bad_alloc&) {
    give_up(out_of_memory);
  }
  if (wants_time()) return;
  analyzer_.reset();
  history_.reset();
}

void FileCheck::decide(Condition condition, const Budget& budget) {
  const Kind key = condition;
  const Decision& decision =
      analyzer_->decide(condition, budget, questions_.explain || questions_.inspect);
  result_.verdicts.conditions[key] = decision.verdict;
  result_.verdicts.basis[key] = decision.method;
}

void FileCheck::add_evidence(Condition condition, const Budget& budget) {
  const Kind key = condition;
  const Verdict verdict = result_.verdicts.conditions[key];
  if (verdict == Verdict::violated) {
    Finding finding;
    finding.kind = key;
    finding.witness = analyzer_->witness(condition, budget);
    result_.add(std::move(finding));
  } else if (verdict == Verdict::holds && questions_.explain &&
             (result_.verdicts.basis[key] != "linearizable" || result_.file.orders.empty())) {
    for (const std::uint32_t index : analyzer_->decide(condition, budget).order) {
      result_.file.orders[key].push_back(order_line(history_->calls[index], *history_));
    }
  }
  constexpr std::size_t most_listed = 64;
  const std::vector<std::string>& objects = history_->objects;
  if (condition != Condition::sequentially_consistent || !history_->threads_known ||
      objects.size() < 2 || objects.size() > most_listed)
    return;
  for (std::uint32_t object = 0; object < objects.size(); ++object) {
    const Budget share{
        part_way(budget.deadline, 1.0 / static_cast<double>(objects.size() - object)),
        budget.bytes};
    result_.verdicts.objects[objects[object]] =
        verdict == Verdict::holds ? verdict : analyzer_->decide_alone(object, share).verdict;
  }
}

}  // namespace jostle

#include "report/formats/html.hpp"

#include <nlohmann/json.hpp>

#include "history/load.hpp"
#include "report/findings.hpp"
#include "report/memory_orders.hpp"
#include "report/summary.hpp"
#include "result/kind.hpp"
#include "result/result_json.hpp"
#include "result/status.hpp"
#include "result/verdicts.hpp"
#include "support/error.hpp"

namespace jostle {

/// report/page, joined by cmake/embed_page.cmake.
extern const std::string_view page_template;

namespace {

using PageJson = nlohmann::json;

PageJson remarks_json(const std::vector<Remark>& remarks) {
  PageJson list = PageJson::array();
  for (const Remark& remark : remarks)
    list.push_back({{"number", remark.call}, {"text", remark.text}});
  return list;
}

PageJson scene_json(const Scene& scene) {
  PageJson bars = PageJson::array();
  for (const auto& [call, quiet_before] : scene.bars) {
    bars.push_back({{"thread", call.thread},
                    {"text", call.text},
                    {"from", call.invoked},
                    {"to", call.returned == never ? PageJson() : PageJson(call.returned)},
                    {"number", call.number},
                    {"line", call.line},
                    {"quietBefore", quiet_before}});
  }
  return {{"bars", bars},
          {"calls", scene.history_calls},
          {"atFault", scene.at_fault},
          {"context", scene.context},
          {"order", remarks_json(scene.order)},
          {"blocked", remarks_json(scene.blocked)}};
}

/// The stored result, with what the page should not have to work out again.
PageJson entry_json(const Series& series, const Scenes& scenes) {
  const Result& result = series.latest();
  PageJson entry = PageJson::parse(to_json_line(result));
  entry["seed"] = std::to_string(result.seed);
  entry["rounds"] = result.total_effort().rounds;
  entry["outcome"] = outcome_words(result);
  if (result.fibers.weakening) entry["weakening"]["words"] = weakening_words(result);
  entry["evidence"] = entry["scenes"] = PageJson::object();
  for (const Verdicts* verdicts :
       {&result.verdicts.conditions, &result.verdicts.progress, &result.verdicts.checks}) {
    for (const auto& [key, verdict] : *verdicts) {
      if (const Finding* finding = evidence_for(key, result))
        entry["evidence"][std::string(key_of(key))] = key_of(finding->kind);
    }
  }
  for (std::size_t i = 0; i < result.findings.size(); ++i) {
    entry["findings"][i]["headline"] = headline(result.findings[i]);
    entry["findings"][i]["unexpected"] = is_unexpected(result.findings[i], result);
    entry["findings"][i].erase("history_file");
  }
  if (const auto own = scenes.find(result.name); own != scenes.end()) {
    for (const auto& [kind, scene] : own->second) entry["scenes"][kind] = scene_json(scene);
  }
  for (const Result& run : series.runs) {
    entry["trend"].push_back({{"started", run.provenance.started},
                              {"calls", run.calls},
                              {"status", static_cast<int>(status_of(run))},
                              {"outcome", outcome_words(run)}});
  }
  return entry;
}

}  // namespace

std::string html_page(const std::vector<Series>& all, const Scenes& scenes,
                      const std::vector<std::string>& skipped) {
  PageJson data{{"results", PageJson::array()}, {"skipped", skipped}};
  for (const Series& series : all) data["results"].push_back(entry_json(series, scenes));
  for (const Guarantee guarantee : all_guarantees)
    data["guarantees"].push_back({{"key", key_of(guarantee)},
                                  {"words", words_of(guarantee)},
                                  {"initials", initials_of(guarantee)}});
  // With no '<' left, nothing in the data can end its script element.
  std::string json;
  for (const char c : data.dump(-1, ' ', false, PageJson::error_handler_t::replace))
    json += c == '<' ? "\\u003c" : std::string(1, c);
  constexpr std::string_view slot = "\"@DATA@\"";
  std::string page(page_template);
  return page.replace(page.find(slot), slot.size(), json);
}

Scenes stored_scenes(const std::vector<Series>& all) {
  constexpr std::size_t most_calls = 200;
  Scenes scenes;
  for (const Series& series : all) {
    for (const Finding& finding : series.latest().findings) {
      std::optional<History> history;
      try {
        if (!finding.history_file.empty()) history = load_history(finding.history_file);
      } catch (const InputError&) {
        history.reset();  // The witness alone still shows the fault.
      }
      scenes[series.latest().name].emplace(
          key_of(finding.kind),
          scene_of(finding.witness, history ? &*history : nullptr, most_calls));
    }
  }
  return scenes;
}

}  // namespace jostle

// The names of models: base[:capacity][+relaxation]...
#include <algorithm>
#include <charconv>
#include <optional>

#include "check/models/model.hpp"
#include "support/error.hpp"
#include "support/text.hpp"

namespace jostle {
namespace {

constexpr std::string_view slack_prefix = "capacity~";

std::optional<std::size_t> positive_number(std::string_view text) {
  std::uint32_t number = 0;
  const char* end = text.data() + text.size();
  if (std::from_chars(text.data(), end, number).ptr != end || number == 0) return std::nullopt;
  return number;
}

std::string without_separators(std::string name) {
  std::erase_if(name, [](char c) { return c == '-' || c == '_' || c == ' '; });
  return name;
}

/// A bag answers to the methods of every container.
Model disordered(std::string name, Disorder disorder, std::size_t k = 1) {
  Model model = bundled_models()[0];
  model.name = std::move(name);
  model.relaxation = {disorder, k};
  for (const Model& other : bundled_models()) {
    for (std::size_t i = 0;
         disorder == Disorder::bag && other.is_container() && i < model.methods.size(); ++i) {
      std::vector<std::string>& aliases = model.methods[i].aliases;
      aliases.push_back(other.methods[i].name);
      aliases.insert(aliases.end(), other.methods[i].aliases.begin(),
                     other.methods[i].aliases.end());
    }
  }
  return model;
}

Model base_model(std::string_view name) {
  const std::string base = without_separators(lowercase(name));
  std::vector<std::string> known;
  for (const Model& model : bundled_models()) {
    if (without_separators(model.name) == base) return model;
    known.push_back(model.name);
  }
  if (base == "bag") return disordered("bag", Disorder::bag);
  if (base == "perproducerfifo") return disordered("per-producer-fifo", Disorder::per_producer);
  if (const auto k = base.ends_with("fifo") ? positive_number(base.substr(0, base.size() - 4))
                                            : std::nullopt) {
    return disordered(fmt::format("{}-fifo", *k), Disorder::k_fifo, *k);
  }
  reject(
      "unknown model {}; the models are {}, per-producer-fifo, K-fifo (such as 4-fifo) and bag. A "
      "scenario with its own "
      "model checks its saved runs with --check",
      excerpt_of(name), join(known, ", "));
}

void relax_model(Model& model, const std::string& how) {
  const auto slack = how.starts_with(slack_prefix)
                         ? positive_number(how.substr(slack_prefix.size()))
                         : std::nullopt;
  if (how == "spurious-empty") {
    model.relaxation.spurious_empty = true;
  } else if (how == "spurious-full") {
    model.relaxation.spurious_full = true;
  } else if (slack) {
    model.relaxation.capacity_slack = *slack;
  } else {
    reject("{} is none of spurious-empty, spurious-full and capacity~N", excerpt_of(how));
  }
}

}  // namespace

std::string Model::full_name() const {
  std::string text = name;
  if (capacity != 0) text += ":" + (capacity == any_capacity ? "any" : std::to_string(capacity));
  if (relaxation.spurious_empty) text += "+spurious-empty";
  if (relaxation.spurious_full) text += "+spurious-full";
  if (relaxation.capacity_slack != 0)
    text += fmt::format("+{}{}", slack_prefix, relaxation.capacity_slack);
  return text;
}

Model model_named(std::string_view name) {
  std::size_t at = name.find_first_of(":+");
  Model model = base_model(name.substr(0, at));
  if (at != std::string_view::npos && !model.is_container())
    reject("the model {} takes no capacity or relaxation", model.name);
  while (at != std::string_view::npos) {
    const std::size_t next = name.find_first_of(":+", at + 1);
    const std::string word = lowercase(trim(name.substr(0, next).substr(at + 1)));
    if (name[at] == '+') {
      relax_model(model, word);
    } else if (const auto capacity = word == "any" ? Model::any_capacity : positive_number(word)) {
      model.capacity = *capacity;
    } else {
      reject("the capacity {} is neither a number above 0 nor 'any'", excerpt_of(word));
    }
    at = next;
  }
  return model;
}

}  // namespace jostle

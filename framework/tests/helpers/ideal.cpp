#include "helpers/ideal.hpp"

#include <algorithm>

namespace jostle::testing {

Value Ideal::apply(const Call& call, const Model& model, std::vector<std::string>& texts) {
  if (model.is_container()) return apply_to_container(call, model);
  if (model.family != Family::key_value)
    return model.has_keys() ? apply_to_entry(call) : apply_to_word(call, model);
  std::string& text = strings[call.arguments[0].bits()];
  if (call.op == Op::text_get) {
    if (call.given) text = texts[call.response.text_index()];
    const auto index = static_cast<std::uint32_t>(std::ranges::find(texts, text) - texts.begin());
    if (index == texts.size()) texts.push_back(text);
    return Value::text(index);
  }
  text = (call.op == Op::text_put ? "" : text) + texts[call.arguments[1].text_index()];
  return Value::done();
}

Value Ideal::apply_to_container(const Call& call, const Model& model) {
  if (call.op == Op::put || call.op == Op::put_wait) {
    if (model.capacity == Model::any_capacity && call.response == Value::full())
      return Value::full();
    if (model.capacity != 0 && items.size() == model.capacity)
      return call.op == Op::put ? Value::full() : Value();
    const std::int64_t item = call.arguments[0].bits();
    auto place = model.family == Family::queue ? items.end() : items.begin();
    if (model.family == Family::priority_queue)
      place = std::ranges::lower_bound(items, item, std::greater());
    items.insert(place, item);
    return Value::done();
  }
  if (items.empty()) return call.op == Op::take_wait ? Value() : Value::empty();
  const Value front = Value::number(items.front());
  if (call.op != Op::peek) items.erase(items.begin());
  return front;
}

Value Ideal::apply_to_entry(const Call& call) {
  const std::int64_t key = call.arguments[0].bits();
  const bool present = entries.contains(key);
  const Value found = present ? Value::number(entries[key]) : Value::empty();
  switch (call.op) {
    case Op::add:
    case Op::map_insert:
      return Value::boolean(entries.emplace(key, call.arguments[1].bits()).second);
    case Op::remove:
    case Op::map_erase: return Value::boolean(entries.erase(key) > 0);
    case Op::contains: return Value::boolean(present);
    case Op::map_put: entries[key] = call.arguments[1].bits(); return Value::done();
    case Op::map_exchange: entries[key] = call.arguments[1].bits(); return found;
    case Op::map_remove: entries.erase(key); return found;
    default: return found;
  }
}

Value Ideal::apply_to_word(const Call& call, const Model& model) {
  const std::int64_t before = word.value_or(model.initial.bits());
  switch (call.op) {
    case Op::write: word = call.arguments[0].bits(); return Value::done();
    case Op::cas:
      if (before == call.arguments[0].bits()) word = call.arguments[1].bits();
      return Value::boolean(before == call.arguments[0].bits());
    case Op::inc: word = before + 1; return Value::number(before);
    case Op::acquire:
      word = 1;
      if (before == 0) return Value::done();
      return call.response == Value::boolean(false) ? call.response : Value();
    case Op::release: word = 0; return before == 1 ? Value::done() : Value();
    default: return Value::number(before);
  }
}

}  // namespace jostle::testing

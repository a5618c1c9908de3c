#include "check/models/machine.hpp"

#include "check/models/machines.hpp"

namespace jostle {
namespace {

/// Makes the same state count differently in different objects.
Fingerprint term(std::uint32_t object, Fingerprint state) {
  return Fingerprint::of(state.low + mix(object), state.high);
}

}  // namespace

std::unique_ptr<Machine> make_machine(const Model& model, const std::vector<std::string>& texts) {
  if (model.relaxation.disorder != Disorder::none) return make_disordered_machine(model, texts);
  if (model.is_container()) return make_container_machine(model, texts);
  if (model.family == Family::custom) return make_custom_machine(model);
  if (model.family == Family::key_value) return make_text_machine(texts);
  if (model.family == Family::multi_register) return make_multi_register_machine(texts);
  if (model.has_keys()) return make_map_machine(model, texts);
  return make_word_machine(model, texts);
}

JointMachine::JointMachine(Models models, const std::vector<std::string>& texts)
    : models_(std::move(models)),
      texts_(texts),
      machines_(models_.size()),
      in_use_(models_.size()) {}

void JointMachine::reset(std::span<const Call> calls) {
  for (const std::uint32_t object : used_objects_) in_use_[object] = false;
  used_objects_.clear();
  changes_.clear();
  fingerprint_ = {};
  for (const Call& call : calls) {
    if (in_use_[call.object]) continue;
    in_use_[call.object] = true;
    used_objects_.push_back(call.object);
    std::unique_ptr<Machine>& machine = machines_[call.object];
    if (!machine) machine = make_machine(*models_[call.object], texts_);
    machine->reset(calls);
  }
}

Value JointMachine::apply(const Call& call) {
  Machine& machine = *machines_[call.object];
  changes_.push_back({&machine, fingerprint_});
  const Fingerprint before = machine.fingerprint();
  const Value response = machine.apply(call);
  if (used_objects_.size() == 1) {
    fingerprint_ -= before;
    fingerprint_ += machine.fingerprint();
  } else if (machine.fingerprint() != before) {
    fingerprint_ -= term(call.object, before);
    fingerprint_ += term(call.object, machine.fingerprint());
  }
  return response;
}

void JointMachine::undo() {
  changes_.back().machine->undo();
  fingerprint_ = changes_.back().before;
  changes_.pop_back();
}

std::size_t JointMachine::bytes() const {
  std::size_t total = 0;
  for (const std::uint32_t object : used_objects_) total += machines_[object]->bytes();
  return total;
}

}  // namespace jostle

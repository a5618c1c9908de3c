#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "check/models/fingerprint.hpp"
#include "check/models/model.hpp"

namespace jostle {

/// The state of a model, which a search moves forwards and backwards.
class Machine {
 public:
  Machine() = default;
  Machine(const Machine&) = delete;
  Machine& operator=(const Machine&) = delete;
  virtual ~Machine() = default;

  /// Goes to the initial state, ready for these calls.
  virtual void reset(std::span<const Call> calls) = 0;
  /// Makes the call and gives the model's response; none if the call has to wait.
  virtual Value apply(const Call& call) = 0;
  /// Takes back the latest `apply` that is not yet undone.
  virtual void undo() = 0;
  /// The state in words, or nothing if the model cannot tell.
  virtual std::string describe() const = 0;
  /// Memory that grows with the search rather than with its depth.
  virtual std::size_t bytes() const { return 0; }

  Fingerprint fingerprint() const { return fingerprint_; }

 protected:
  Fingerprint fingerprint_;
};

/// `texts` are the history's, and must outlive the machine, as must the model.
std::unique_ptr<Machine> make_machine(const Model& model, const std::vector<std::string>& texts);

/// All the objects of a history as one machine.
class JointMachine final : public Machine {
 public:
  JointMachine(Models models, const std::vector<std::string>& texts);

  void reset(std::span<const Call> calls) override;
  Value apply(const Call& call) override;
  void undo() override;
  std::string describe() const override { return {}; }
  std::size_t bytes() const override;

  std::string describe(std::uint32_t object) const { return machines_[object]->describe(); }

 private:
  struct Change {
    Machine* machine;
    Fingerprint before;
  };

  Models models_;
  const std::vector<std::string>& texts_;
  std::vector<std::unique_ptr<Machine>> machines_;
  std::vector<bool> in_use_;
  std::vector<std::uint32_t> used_objects_;
  std::vector<Change> changes_;
};

}  // namespace jostle

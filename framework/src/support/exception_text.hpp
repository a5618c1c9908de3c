#pragma once

#include <cxxabi.h>

#include <cstdlib>
#include <exception>
#include <memory>
#include <string>

#include "support/text.hpp"

namespace jostle {

/// The type and message of the exception that is being handled.
inline std::string current_exception_text() {
  const char* mangled = abi::__cxa_current_exception_type()->name();
  const std::unique_ptr<char, void (*)(void*)> name(
      abi::__cxa_demangle(mangled, nullptr, nullptr, nullptr), std::free);
  std::string type = name ? name.get() : mangled;
  try {
    throw;
  } catch (const std::exception& error) {
    return type + ": " + printable(error.what());
  } catch (...) {
    return type;
  }
}

}  // namespace jostle

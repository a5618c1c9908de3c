#pragma once

#include <functional>

#include "cli/command.hpp"

// Each declares its flags on the command, and returns what to run once they are parsed.
namespace jostle {

using Body = std::function<ExitStatus()>;

Body declare_test(Command& command);
Body declare_check(Command& command);
Body declare_convert(Command& command);
Body declare_report(Command& command);
Body declare_compare(Command& command);
Body declare_soak(Command& command);

}  // namespace jostle

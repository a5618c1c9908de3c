#pragma once

#include <string>
#include <string_view>

#include "support/big_vector.hpp"

namespace jostle {

/// The whole file, or standard input for "-". The error gives the cause without the path.
BigVector<char> read_file(const std::string& path);

/// Replaces the file in one step, so that a failure leaves the old one. "-" is standard output.
void write_file(const std::string& path, std::string_view content);

/// Creates the folder, and fails now if files cannot be made in it.
void prepare_folder(const std::string& path);

/// Writes to standard output at once. Fails if the text is lost, as on a full disk.
void print_out(std::string_view text);

}  // namespace jostle

#include <spdlog/async.h>
#include <spdlog/sinks/base_sink.h>

#include <chrono>
#include <jostle/jostle.hpp>
#include <jostle/program.hpp>
#include <memory>
#include <mutex>
#include <string>
#include <thread>

using namespace jostle;

// Its header calls it a blocking queue for many producers and consumers.
using Blocking = spdlog::details::mpmc_blocking_queue<int>;
const Scenario queue = Queue<Blocking, int>("spdlog-queue")
                           .capacity(1, 2, 4)
                           .enq_wait([](Blocking& items, int item) { items.enqueue(int{item}); })
                           .deq([](Blocking& items, int& item) {
                             return items.dequeue_for(item, std::chrono::milliseconds(1));
                           })
                           .claims(linearizable);

struct TextSink : spdlog::sinks::base_sink<std::mutex> {
  void sink_it_(const spdlog::details::log_msg& message) override {
    text.append(message.payload.data(), message.payload.size());
  }
  void flush_() override {}

  std::string text;
};

// By default a full queue makes the caller wait, so no message is lost. One worker keeps the order.
const Scenario logger = Program("spdlog-async-logger", [] {
  const auto sink = std::make_shared<TextSink>();
  {
    const auto pool = std::make_shared<spdlog::details::thread_pool>(1, 1);
    const auto log = std::make_shared<spdlog::async_logger>("log", sink, pool);
    std::thread other([&] { log->info("x"); });
    log->info("a");
    log->info("b");
    other.join();
  }
  expect(sink->text == "xab" || sink->text == "axb" || sink->text == "abx");
});

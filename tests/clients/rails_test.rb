require "active_support"
require "active_support/cache/redis_cache_store"
require "active_support/core_ext/numeric/time"

URL = "redis://127.0.0.1:#{ENV.fetch("LAZYCACHE_PORT")}".freeze
CLIENT = Redis.new(url: URL, timeout: 30)
# By default the store turns errors into misses.
CACHE = ActiveSupport::Cache::RedisCacheStore.new(
  url: URL, namespace: "app", read_timeout: 30, write_timeout: 30,
  error_handler: ->(exception:, **) { raise exception }
)

def test(name)
  CLIENT.flushall
  yield
  puts "ok #{name}"
rescue StandardError => e
  puts "not ok #{name}", e.full_message
end

def check(actual, expected)
  raise "expected #{expected.inspect}, got #{actual.inspect}" unless expected === actual
end

test "fetch computes a value once" do
  page = { body: "text" * 10_000 }
  check CACHE.fetch("page", expires_in: 1000) { page }, page
  check CACHE.fetch("page") { "other" }, page
  check CACHE.write("page", "other", unless_exist: true), false
  check CLIENT.ttl("app:page"), 900..1000
end

test "many are read and written at once" do
  CACHE.write_multi({ "a" => 1, "b" => 2 })
  check CACHE.fetch_multi("a", "b", "c") { 3 }, { "a" => 1, "b" => 2, "c" => 3 }
  check CACHE.delete_multi(%w[a c d]), 2
  check CACHE.read_multi("a", "b"), { "b" => 2 }
end

test "a counter keeps its first expiry" do
  check CACHE.increment("visits", 5, expires_in: 1000), 5
  check CACHE.decrement("visits", 2, expires_in: 5), 3
  check CLIENT.ttl("app:visits"), 900..1000
end

test "clearing scans only the namespace" do
  CLIENT.set("foreign", 1)
  CACHE.write_multi((0...3000).to_h { |n| ["view/#{n}", n] })
  CACHE.delete_matched("view/1*")
  check CLIENT.dbsize, 1 + 3000 - 1111
  CACHE.clear
  check CLIENT.keys, ["foreign"]
end

<?php
// Sends messages whose Order is the old class.

namespace App\Message;

use Symfony\Component\Messenger\Bridge\Amqp\Transport\AmqpStamp;
use Symfony\Component\Messenger\Envelope;
use Symfony\Component\Messenger\Stamp\BusNameStamp;

class Order
{
    public function __construct(public int $id, public int $state = 1, public int $placedAt = 1709979330123, public string $note = 'größer') {}
}

class Refund
{
    public function __construct(public int $id, public float $amount) {}
}

class Note
{
    public function __construct(public string $text) {}
}

$transport = require __DIR__ . '/transport.php';
foreach ([new Order(9007199254740993), new Order(2), new Refund(7, 0.1), new Note('größer')] as $message) {
    $transport->send(new Envelope($message, [new BusNameStamp('shop.bus'), new AmqpStamp('shop.eu')]));
}
